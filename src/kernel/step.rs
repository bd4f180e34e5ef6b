//! The language in which the layers above describe the work on one row.

use crate::field::Symbols;

/// One block of a row: `planes` planes of equal width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Block {
    Input { buffer: usize, index: usize },
    Output { buffer: usize, index: usize },
    Temp(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct MixOutput {
    pub(crate) out: Block,
    pub(crate) addend: Option<Block>,
    pub(crate) shift: usize,
    /// One scalar for each input.
    pub(crate) factors: Vec<u64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// `out = Σ factor · block`, in GF(256).
    Dot { out: Block, terms: Vec<(Block, u8)> },
    /// For each output, `out = addend + Σ factor · x^(its shift − the input's shift) · input`. Either all
    /// of the outputs have an addend or none has.
    Mix { inputs: Vec<(Block, usize)>, outputs: Vec<MixOutput> },
}

impl Step {
    /// The blocks that the step reads.
    pub(crate) fn sources(&mut self) -> Vec<&mut Block> {
        match self {
            Self::Dot { terms, .. } => terms.iter_mut().map(|(block, _)| block).collect(),
            Self::Mix { inputs, outputs } => {
                let addends = outputs.iter_mut().filter_map(|output| output.addend.as_mut());
                inputs.iter_mut().map(|(block, _)| block).chain(addends).collect()
            }
        }
    }

    /// The blocks that the step writes.
    pub(crate) fn results(&mut self) -> Vec<&mut Block> {
        match self {
            Self::Dot { out, .. } => vec![out],
            Self::Mix { outputs, .. } => outputs.iter_mut().map(|output| &mut output.out).collect(),
        }
    }
}

/// The steps for one row. Each block is written once, before anything reads it.
#[derive(Clone, Debug)]
pub(crate) struct Routine {
    pub(crate) field: Symbols,
    /// The bytes in a plane of a whole row.
    pub(crate) width: usize,
    /// How many blocks each input buffer gives to a row.
    pub(crate) inputs: Vec<usize>,
    /// How many blocks each output buffer takes from a row.
    pub(crate) outputs: Vec<usize>,
    pub(crate) temps: usize,
    pub(crate) steps: Vec<Step>,
}

impl Routine {
    /// If each block of the last input is copied to a buffer of its own: those buffers, and the routine that
    /// finds the blocks already there.
    pub(super) fn with_last_input_in_outputs(&self) -> Option<(Vec<usize>, Self)> {
        let last = self.inputs.len().checked_sub(1).filter(|&last| last > 0)?;
        let copy_of = |index| {
            let input = Block::Input { buffer: last, index };
            self.steps.iter().enumerate().find_map(|(at, step)| match *step {
                Step::Dot { out: Block::Output { buffer, .. }, ref terms } if terms[..] == [(input, 1)] => {
                    (self.outputs[buffer] == 1).then_some((at, buffer))
                }
                _ => None,
            })
        };
        let (copies, buffers): (Vec<usize>, Vec<usize>) =
            (0..self.inputs[last]).map(copy_of).collect::<Option<_>>()?;
        let mut routine = self.clone();
        let mut places = 0..;
        routine.steps.retain(|_| places.next().is_some_and(|at| !copies.contains(&at)));
        for block in routine.steps.iter_mut().flat_map(Step::sources) {
            if let Block::Input { buffer, index } = *block
                && buffer == last
            {
                *block = Block::Output { buffer: buffers[index], index: 0 };
            }
        }
        Some((buffers, routine))
    }
}
