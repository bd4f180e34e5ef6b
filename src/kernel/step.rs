//! The language in which the layers above describe the work on one row.

use crate::field::Symbols;

/// One block of a row: `planes` planes of equal width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    /// For each output, `out = addend + Σ factor · x^(its shift − the input's shift) · input`.
    Mix { inputs: Vec<(Block, usize)>, outputs: Vec<MixOutput> },
}

impl Step {
    /// The blocks that the step reads.
    pub(super) fn reads(&self) -> Vec<Block> {
        match self {
            Self::Dot { terms, .. } => terms.iter().map(|term| term.0).collect(),
            Self::Mix { inputs, outputs } => {
                let addends = outputs.iter().filter_map(|output| output.addend);
                inputs.iter().map(|input| input.0).chain(addends).collect()
            }
        }
    }

    /// The same, to be changed.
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

/// The steps for one row. A block is written before anything reads it, and never by a step that reads it.
/// Only a temporary may be written again.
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

impl From<&Self> for Routine {
    fn from(routine: &Self) -> Self {
        routine.clone()
    }
}

impl Routine {
    /// How many blocks and factors the steps name.
    pub(super) fn terms(&self) -> usize {
        let terms = |step: &Step| match step {
            Step::Dot { terms, .. } => terms.len() + 2,
            Step::Mix { inputs, outputs } => (inputs.len() + 2) * (outputs.len() + 1),
        };
        self.steps.iter().map(terms).sum()
    }

    /// If each block of the last input is copied to a buffer of its own: those buffers.
    pub(super) fn copies_of_last_input(&self) -> Option<Vec<usize>> {
        let last = self.inputs.len().checked_sub(1).filter(|&last| last > 0)?;
        let mut copies = vec![None; self.inputs[last]];
        for step in &self.steps {
            if let Step::Dot { out: Block::Output { buffer: copy, .. }, ref terms } = *step
                && let [(Block::Input { buffer, index }, 1)] = terms[..]
                && buffer == last
                && self.outputs[copy] == 1
            {
                copies[index].get_or_insert(copy);
            }
        }
        copies.into_iter().collect()
    }
}
