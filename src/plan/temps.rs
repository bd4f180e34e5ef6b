//! Lets temporaries whose lives do not overlap share a block of scratch memory.

use crate::kernel::{Block, Routine};

/// Renumbers the temporaries of a long routine so that they stay in cache. No step writes one that it reads.
pub(crate) fn reuse_temps(routine: &mut Routine) {
    let mut slots: Vec<Option<usize>> = vec![None; routine.temps];
    let mut free = Vec::new();
    let mut count = 0;
    // Backwards, a temporary's life starts where it is last read, and ends where it is written.
    for step in routine.steps.iter_mut().rev() {
        for block in step.sources() {
            if let Block::Temp(temp) = block {
                *temp = *slots[*temp].get_or_insert_with(|| {
                    let slot = free.pop().unwrap_or(count);
                    count = count.max(slot + 1);
                    slot
                });
            }
        }
        for block in step.results() {
            if let Block::Temp(temp) = block {
                *temp = slots[*temp].expect("a finished routine reads every temporary");
                free.push(*temp);
            }
        }
    }
    routine.temps = count;
}
