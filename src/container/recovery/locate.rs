//! What the parity relations say about which pieces of a frame were altered.

use std::ops::Range;

use super::decoder::{Decoder, by_index, compute};
use crate::code::Layout;
use crate::container::format::frame::{Share, same};
use crate::container::format::shard::State;
use crate::kernel::Secret;
use crate::{Error, Field};

/// How many of the relations that fail are used to tell the candidates apart.
const RELATIONS: usize = 4;

/// Where the symbols of a share lie.
#[derive(Clone, Copy)]
struct Columns {
    layout: Layout,
    field: Field,
    share_len: usize,
    /// Where the key share starts. It is a narrow block of its own.
    rows_len: usize,
}

impl Columns {
    /// The block that holds a symbol.
    fn block(&self, column: usize) -> Range<usize> {
        let Layout { block_len, unit, .. } = self.layout;
        if column * unit >= self.rows_len {
            return self.rows_len..self.share_len;
        }
        let start = column * unit / block_len * block_len;
        start..self.rows_len.min(start + block_len)
    }

    /// The offsets of the bytes of one symbol.
    fn bytes(&self, column: usize) -> impl Iterator<Item = usize> + use<> {
        let (unit, block) = (self.layout.unit, self.block(column));
        let within = column - block.start / unit;
        let (first, step) = match self.field {
            Field::Sliced => (within, block.len() / unit),
            Field::Binary => (within * unit, 1),
        };
        (block.start + first..).step_by(step).take(unit)
    }

    fn differ(&self, column: usize, a: &[u8], b: &[u8]) -> bool {
        self.bytes(column).fold(0, |any, at| any | (a[at] ^ b[at])) != 0
    }

    fn is_zero(&self, column: usize, share: &[u8]) -> bool {
        self.bytes(column).fold(0, |any, at| any | share[at]) == 0
    }
}

/// A spare piece, and what the basis says that it should hold.
struct Relation<'a> {
    position: usize,
    stored: &'a [u8],
    expected: Share,
}

impl<'a> Decoder<'a> {
    /// K of `sources` that decode, if there are that many.
    pub(crate) fn basis(&self, sources: &[usize]) -> Result<Vec<usize>, Error> {
        let helpers = match self.codec.decode_helpers(&self.indices(sources)) {
            Err(Error::TooFewShards { .. }) => return Ok(Vec::new()),
            helpers => helpers?,
        };
        Ok(sources.iter().copied().filter(|&at| helpers.contains(&self.pieces[at].index)).collect())
    }

    /// The pieces whose change alone could explain the relations that fail among those not excluded.
    pub(crate) fn lone_suspects(&self, excluded: &[bool], len: usize) -> Result<Vec<usize>, Error> {
        let share_len = self.header.share_len(len);
        let sources = self.sources(excluded, len);
        let has_a_rival = |&at: &usize| {
            let piece = &self.pieces[at];
            self.pieces.iter().zip(excluded).any(|(other, &out)| {
                let twin = !out && other.index == piece.index && other.state == State::Good(len);
                twin && !same(other.share.bytes(share_len), piece.share.bytes(share_len))
            })
        };
        let mut suspects: Vec<usize> = sources.iter().copied().filter(has_a_rival).collect();
        let basis = self.basis(&sources)?;
        if basis.is_empty() {
            return Ok(suspects);
        }
        let spare: Vec<usize> = sources.into_iter().filter(|at| !basis.contains(at)).collect();
        let failing = self.failing(&spare, &basis, share_len)?;
        if let [only] = &failing[..] {
            suspects.push(only.position);
        }
        if !failing.is_empty() {
            suspects.extend(self.explain(&basis, &failing, share_len)?);
        }
        Ok(suspects)
    }

    /// Every piece of a local group that is complete and does not add up.
    pub(crate) fn in_failing_groups(&self, len: usize) -> Result<Vec<usize>, Error> {
        let code = self.codec.code();
        let sources = self.sources(&vec![false; self.pieces.len()], len);
        let indices = self.indices(&sources);
        let position = |index: usize| indices.binary_search(&index).ok().map(|found| sources[found]);
        let (outer, parities) = indices.split_at(indices.partition_point(|&i| i < code.outer_shards()));
        let group = |(parity, row): (usize, crate::code::Row)| {
            let members: Option<Vec<usize>> = row.iter().map(|&(member, _)| position(member)).collect();
            Some((position(parity)?, members.filter(|members| !members.is_empty())?))
        };
        let groups: Vec<(usize, Vec<usize>)> =
            code.rows(parities.iter().copied()).filter_map(group).collect();
        let spare: Vec<usize> = groups.iter().map(|group| group.0).collect();
        let failing = self.failing(&spare, &sources[..outer.len()], self.header.share_len(len))?;
        let failed = groups.into_iter().filter(|group| failing.iter().any(|bad| bad.position == group.0));
        Ok(failed.flat_map(|(parity, members)| members.into_iter().chain([parity])).collect())
    }

    /// The pieces of `spare` that differ from what `basis` makes of them.
    fn failing(
        &self,
        spare: &[usize],
        basis: &[usize],
        share_len: usize,
    ) -> Result<Vec<Relation<'a>>, Error> {
        let targets = self.indices(spare);
        let mut shares: Vec<Share> = Vec::new();
        shares.resize_with(targets.last().map_or(0, |last| last + 1), Share::default);
        let given = by_index(self.pieces, basis, share_len);
        compute(self.codec, self.header, &targets, &given, share_len, (0, &mut shares))?;
        let pieces = self.pieces;
        let relations = spare.iter().map(|&position| Relation {
            position,
            stored: pieces[position].share.bytes(share_len),
            expected: std::mem::take(&mut shares[pieces[position].index]),
        });
        Ok(relations.filter(|relation| !same(relation.stored, relation.expected.bytes(share_len))).collect())
    }

    /// The pieces of the basis that fit the errors of a few relations, in one symbol.
    ///
    /// A change e in piece b gives relation t the error s[t] = w[t][b]·e. So b fits only if
    /// w[t][b]·s[0] = w[0][b]·s[t] for every t. An error may be as secret as a shard, so the codec makes these
    /// products: it rebuilds the relations from a probe in which piece b has the error in column b.
    fn explain(
        &self,
        basis: &[usize],
        failing: &[Relation<'_>],
        share_len: usize,
    ) -> Result<Vec<usize>, Error> {
        let (layout, field) = (self.codec.code().layout(), self.header.params.field);
        let stored =
            Columns { layout, field, share_len, rows_len: share_len - self.header.params.key_share_len() };
        let fails_in = |relation: &Relation<'_>, column: usize| {
            stored.differ(column, relation.stored, relation.expected.bytes(share_len))
        };
        let column = (0..share_len / layout.unit).find(|&column| fails_in(&failing[0], column)).unwrap_or(0);
        let chosen: Vec<&Relation<'_>> = failing.iter().step_by(failing.len().div_ceil(RELATIONS)).collect();
        let targets: Vec<usize> =
            chosen.iter().map(|relation| self.pieces[relation.position].index).collect();

        let probe_len = basis.len() * layout.unit;
        let probe = Columns { share_len: probe_len, rows_len: probe_len, ..stored };
        let mut inputs = Secret::new(basis.len() * probe_len)?;
        let mut products = Vec::new();
        for relation in &chosen {
            let expected = relation.expected.bytes(share_len);
            for (own, input) in inputs.as_mut().chunks_mut(probe_len).enumerate() {
                let offsets = probe.bytes(own).zip(stored.bytes(column));
                offsets.for_each(|(to, from)| input[to] = relation.stored[from] ^ expected[from]);
            }
            let mut given = by_index(self.pieces, basis, 0);
            for (&at, input) in basis.iter().zip(inputs.as_ref().chunks(probe_len)) {
                given[self.pieces[at].index] = Some(input);
            }
            let mut outs = targets.iter().map(|_| Secret::new(probe_len)).collect::<Result<Vec<_>, _>>()?;
            self.codec.of_bare_rows().rebuild(&targets, &given[..], probe_len, &mut outs)?;
            products.push(outs);
        }
        let fits = |&own: &usize| {
            let product = |error: usize, weight: usize| products[error][weight].as_ref();
            !probe.is_zero(own, product(0, 0))
                && (1..chosen.len()).all(|t| !probe.differ(own, product(0, t), product(t, 0)))
        };
        Ok((0..basis.len()).filter(fits).map(|own| basis[own]).collect())
    }
}
