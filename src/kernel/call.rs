//! What an inner loop is given.
//!
//! The loops use no closures: a closure would not inherit the caller's target features, and the vector
//! instructions inside it would turn into function calls.

/// The arguments of a loop, for one row. Each of the first three lists has an entry for each block.
#[derive(Clone, Copy)]
pub(super) struct Call {
    /// Where the block starts, moved on by its shift.
    pub(super) blocks: *const *mut u8,
    /// How far past each access to prefetch, or 0 if this loop need not.
    pub(super) aheads: *const usize,
    /// The planes from its shift to the end of the block: p minus its shift.
    pub(super) planes_left: *const u8,
    pub(super) outputs: usize,
    /// The bytes in a plane.
    pub(super) width: usize,
    /// The bytes in a block.
    pub(super) len: usize,
    /// The inputs of a mix, for a loop that takes any number.
    pub(super) terms: usize,
}

impl Call {
    /// For one output of a [`Dot`](super::dot::Dot), which knows nothing of planes. The lists must outlive it.
    pub(super) fn of_sum<const BLOCKS: usize>(
        blocks: &[*mut u8; BLOCKS],
        aheads: &[usize; BLOCKS],
        len: usize,
    ) -> Self {
        let (blocks, aheads) = (blocks.as_ptr(), aheads.as_ptr());
        Self { blocks, aheads, planes_left: std::ptr::null(), outputs: 1, width: len, len, terms: BLOCKS - 2 }
    }
}

pub(super) trait Loop {
    /// # Safety
    /// The CPU has the multiplier's instructions, and the arguments are laid out as the loop's type describes, with
    /// blocks of `len > 0` valid bytes. An output overlaps no other block.
    unsafe fn run(call: &Call, factors: &[u64]);
}

/// The factors are an argument of their own so that the compiler knows that no store changes them, and can
/// keep them in registers.
pub(super) type LoopFn = unsafe fn(&Call, &[u64]);
