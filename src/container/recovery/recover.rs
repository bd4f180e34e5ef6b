//! From the pieces of one frame to its plaintext, and to the state of each piece.

use super::decoder::{Attempt, Codeword, Decoder, Piece, Version, stated_lengths};
use super::search::{Suspicion, search};
use super::settle::{Judgement, settle};
use crate::Codec;
use crate::container::format::frame::SEAL_LEN;
use crate::container::format::shard::State;
use crate::container::set::{Spread, distinct};
use crate::container::{Error, Header, Shard};

/// How a frame came out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The first try failed, and the search is still to come.
    Undecided,
    /// The tag holds, and the plaintext has this length.
    Genuine(usize),
    Short {
        needed: usize,
    },
    Altered,
    Contested {
        versions: Vec<Vec<usize>>,
        others: Vec<usize>,
    },
    /// No shard that was read reaches this frame.
    Absent,
}

/// What all the frames of one walk through a set share.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) codec: &'a Codec,
    pub(crate) header: &'a Header,
    pub(crate) spread: Spread,
    /// If every piece must be compared with the decoded frame: the other shards to compute.
    pub(crate) compared: Option<&'a [usize]>,
}

pub(crate) struct Frame {
    pub(crate) number: u64,
    /// One for each file of the set.
    pub(crate) pieces: Vec<Piece>,
    pub(crate) outcome: Outcome,
    codeword: Codeword,
}

impl Frame {
    pub(crate) fn new<R>(header: &Header, shards: &[Shard<R>]) -> Result<Self, crate::Error> {
        let pieces = Piece::for_each_of(shards);
        Ok(Self { number: 0, pieces, outcome: Outcome::Undecided, codeword: Codeword::new(header)? })
    }

    pub(crate) fn plaintext(&self) -> Result<&[u8], Error> {
        let frame = self.number;
        match self.outcome.clone() {
            Outcome::Genuine(len) => Ok(&self.codeword.message.as_ref()[..len]),
            Outcome::Short { needed } => Err(Error::FrameLost { frame, needed }),
            Outcome::Altered | Outcome::Undecided => Err(Error::Altered { frame }),
            Outcome::Contested { versions, others } => Err(Error::Contested { frame, versions, others }),
            Outcome::Absent => Err(Error::CutOff { frame }),
        }
    }

    /// The plaintext with its salt and tag.
    pub(crate) fn message(&self) -> Result<&[u8], Error> {
        Ok(&self.codeword.message.as_ref()[..self.plaintext()?.len() + SEAL_LEN])
    }

    /// The length that most pieces state, which is all that is known of a lost frame.
    pub(crate) fn stated_len(&self) -> Option<usize> {
        stated_lengths(self.pieces.iter()).first().copied()
    }

    /// The indices that have a good piece, in ascending order.
    pub(crate) fn good_indices(&self) -> Vec<usize> {
        let good = self.pieces.iter().filter(|piece| matches!(piece.state, State::Good(_)));
        distinct(good.map(|piece| piece.index))
    }

    /// What shard `index` should hold. It must be a good piece's index, or one that was to be computed.
    pub(crate) fn expected(&self, header: &Header, index: usize, share_len: usize) -> &[u8] {
        self.codeword.share(&self.pieces, header.params.decode_rank(), index).bytes(share_len)
    }

    fn decoder<'a>(&'a mut self, context: Context<'a>) -> Decoder<'a> {
        let Context { codec, header, compared, .. } = context;
        let (pieces, codeword) = (&self.pieces, &mut self.codeword);
        Decoder { codec, header, number: self.number, pieces, codeword, wanted: compared.unwrap_or_default() }
    }

    /// Decodes the frame once, without the pieces that earlier frames have put in doubt.
    pub(crate) fn try_first(&mut self, context: Context<'_>, avoided: &[bool]) -> Result<(), crate::Error> {
        self.outcome = Outcome::Undecided;
        let mut decoder = self.decoder(context);
        if context.compared.is_none() && context.spread.rules_out_forgery && !avoided.contains(&true) {
            if let Some(len) = decoder.decode_only()? {
                self.outcome = Outcome::Genuine(len);
            }
        } else if let Attempt::Genuine(version) = decoder.attempt(avoided)? {
            self.conclude(context, version)?;
        }
        Ok(())
    }

    /// Searches if the first try failed, and remembers the culprits. Frames take turns at this.
    pub(crate) fn finish(
        &mut self,
        context: Context<'_>,
        suspicion: &mut Suspicion,
    ) -> Result<(), crate::Error> {
        if self.outcome == Outcome::Undecided {
            let mut decoder = self.decoder(context);
            let mut attempt = decoder.attempt(&suspicion.avoided)?;
            if !matches!(attempt, Attempt::Genuine(_)) && suspicion.avoided.contains(&true) {
                attempt = decoder.attempt(&vec![false; suspicion.avoided.len()])?;
            }
            if matches!(attempt, Attempt::TagFailed) {
                attempt = search(&mut decoder, suspicion)?.map_or(attempt, Attempt::Genuine);
            }
            let silent = |piece: &Piece| matches!(piece.state, State::Unread | State::Absent | State::Ended);
            match attempt {
                Attempt::Genuine(version) => self.conclude(context, version)?,
                Attempt::TagFailed => self.outcome = Outcome::Altered,
                Attempt::TooFew { .. } if self.pieces.iter().all(silent) => self.outcome = Outcome::Absent,
                Attempt::TooFew { needed } => self.outcome = Outcome::Short { needed },
            }
        }
        let culprits: Vec<usize> =
            (0..self.pieces.len()).filter(|&at| self.pieces[at].state == State::Altered).collect();
        suspicion.remember(&self.decoder(context), &culprits);
        Ok(())
    }

    fn conclude(&mut self, context: Context<'_>, first: Version) -> Result<(), crate::Error> {
        let mut decoder = self.decoder(context);
        let (version, marked, mark) = match settle(&mut decoder, context.spread, first)? {
            Judgement::Settled(mut version) => {
                let culprits = std::mem::take(&mut version.dissent);
                (version, culprits, State::Altered)
            }
            Judgement::Unblamed(version, suspects) => (version, suspects, State::Suspect),
            Judgement::Contested(versions) => {
                let mut others = versions[0].dissent.clone();
                others.retain(|at| versions.iter().all(|version| !version.support.contains(at)));
                let versions = versions.into_iter().map(|version| version.support).collect();
                self.outcome = Outcome::Contested { versions, others };
                return Ok(());
            }
        };
        decoder.return_to(&version)?;
        for at in marked {
            let state = &mut self.pieces[at].state;
            *state = if *state == State::Ended { State::Absent } else { mark };
        }
        self.outcome = Outcome::Genuine(version.len);
        Ok(())
    }
}
