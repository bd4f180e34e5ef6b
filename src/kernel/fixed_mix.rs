//! The mixes of the profiles, with their shapes as constants.

use std::marker::PhantomData;

use super::access::Access;
use super::call::{Call, Loop};
use super::memory::LINE;
use super::mix::{Diagonal, FIXED_PLANES, Side, unrolled};
use super::vector::{Multiplier, Vector};

const MOST_BLOCKS: usize = 3 * FIXED_PLANES;

/// A [`Mix`](super::mix::Mix) of bytes whose T inputs, and then its O outputs, have the shifts 0, 1, 2 and so on.
///
/// It is the same walk with those numbers as constants. On a whole row the compiler then knows where each
/// block wraps, and leaves little but the vector instructions.
///
/// If G > 0, the arguments of a second mix follow. Its inputs are those K = T + O blocks, and its G outputs
/// have the next shifts. It runs on the same diagonals, while its inputs are in registers.
pub(super) struct FixedMix<M, A, const T: usize, const O: usize, const K: usize, const G: usize>(
    PhantomData<(M, A)>,
);

impl<M: Multiplier, A: Access, const T: usize, const O: usize, const K: usize, const G: usize> Loop
    for FixedMix<M, A, T, O, K, G>
{
    #[inline(always)]
    unsafe fn run(call: &Call, factors: &[u64]) {
        // SAFETY: passed on from the caller, who also vouches that the constants are those of `call`.
        unsafe {
            // No store can reach this copy, so the addresses stay in registers.
            let mut blocks = [std::ptr::null_mut(); MOST_BLOCKS];
            call.blocks.copy_to_nonoverlapping(blocks.as_mut_ptr(), Self::BLOCKS);
            let planes_left: &[u8] = &Self::PLANES_LEFT;
            let call = Call { blocks: blocks.as_ptr(), planes_left: planes_left.as_ptr(), ..*call };
            if call.width == LINE {
                let mut diagonal =
                    Diagonal::first(Call { width: LINE, len: FIXED_PLANES * LINE, ..call }, factors);
                unrolled!(plane in ..FIXED_PLANES => {
                    Self::write(&diagonal, Some(plane));
                    diagonal.step();
                });
            } else {
                let mut diagonal = Diagonal::first(call, factors);
                loop {
                    Self::write(&diagonal, None);
                    if !diagonal.advance() {
                        break;
                    }
                }
            }
        }
    }
}

impl<M: Multiplier, A: Access, const T: usize, const O: usize, const K: usize, const G: usize>
    FixedMix<M, A, T, O, K, G>
{
    const FIRST_BLOCKS: usize = T + 2 * O;
    const BLOCKS: usize = Self::FIRST_BLOCKS + if G > 0 { K + 2 * G } else { 0 };

    const PLANES_LEFT: [u8; MOST_BLOCKS] = {
        assert!(K == T + O && K + G <= FIXED_PLANES);
        let mut planes_left = [0; _];
        let mut block = 0;
        while block < Self::BLOCKS {
            let shift = match block.checked_sub(Self::FIRST_BLOCKS) {
                None => shift_of(block, T),
                Some(in_second) => shift_of(in_second, K),
            };
            planes_left[block] = (FIXED_PLANES - shift) as u8;
            block += 1;
        }
        planes_left
    };

    #[inline(always)]
    unsafe fn write(diagonal: &Diagonal<M, A, T>, plane: Option<usize>) {
        // SAFETY: passed on from the caller.
        unsafe {
            let inputs = diagonal.inputs(plane);
            let mut known = [M::operand(M::Vector::zero()); K];
            unrolled!(input in ..T => known[input] = inputs[input]);
            unrolled!(output in ..O => {
                known[T + output] = M::operand(diagonal.write(output, &inputs, Side::of(T + output, plane)));
            });
            let second = diagonal.in_next_mix::<K>(O);
            unrolled!(output in ..G => second.write(output, &known, Side::of(K + output, plane)));
        }
    }
}

/// The shift of a block of a mix with this many inputs.
const fn shift_of(block: usize, inputs: usize) -> usize {
    if block < inputs { block } else { inputs + (block - inputs) / 2 }
}
