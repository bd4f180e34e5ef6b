//! Wipes what the calls that have returned left on the stack and in the vector registers.

/// How far below its caller a run with a cipher leaves a key. Code without optimisation has far larger frames.
const DEPTH: usize = if cfg!(debug_assertions) { 32 << 10 } else { 8 << 10 };

/// A cipher wipes its key where it last lay. But each move leaves a copy, and so does spreading the round keys over
/// wide registers. Call this from the function that called the one that had the key.
#[inline(always)]
pub(crate) fn scrub_stack() {
    scrub::<DEPTH>();
}

/// The same after a loop whose vectors are so large that its frame alone is deeper than that.
#[inline(always)]
pub(super) fn scrub_deep_stack() {
    scrub::<{ 2 * DEPTH }>();
}

#[inline(never)]
fn scrub<const BYTES: usize>() {
    // First, since the dynamic linker saves the registers on the stack when it looks up `memset`.
    clear_registers();
    let frames = [0_u8; BYTES];
    zeroize::optimization_barrier(&frames);
}

/// A signal, or the dynamic linker, would later save them on the stack.
#[cfg(target_arch = "x86_64")]
fn clear_registers() {
    use std::arch::asm;
    // SAFETY: the CPU has each instruction, and every register that it changes is declared.
    unsafe {
        if is_x86_feature_detected!("avx512vl") {
            asm!(
                ".irp n,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
                r"vpxord xmm\n, xmm\n, xmm\n",
                ".endr",
                clobber_abi("sysv64"),
            );
        }
        if is_x86_feature_detected!("avx") {
            asm!("vzeroall", clobber_abi("sysv64"));
        } else {
            asm!(
                ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15",
                r"pxor xmm\n, xmm\n",
                ".endr",
                clobber_abi("sysv64")
            );
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn clear_registers() {}
