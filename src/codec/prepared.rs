//! Plans that are made once for a loss pattern, and then run without planning or allocating.

use super::engine::{Engine, Pads};
use super::key::{Key, check_room};
use super::shelf::common_len;
use super::{Codec, Shelf, Task, check_len};
use crate::code::Layout;
use crate::kernel::{Program, Stores};
use crate::plan::Spare;
use crate::{Error, Reach};

struct Prepared {
    helpers: Vec<usize>,
    /// For cached stores, and for streamed ones.
    programs: [Program; 2],
    layout: Layout,
    key_share_len: usize,
    engine: Engine,
}

impl Prepared {
    fn new(codec: &Codec, task: &Task, available: &[usize]) -> Result<Self, Error> {
        let plan = codec.plan(task, available)?;
        let programs = [Stores::Cached, Stores::Streamed]
            .map(|stores| Program::new(&plan.routine, codec.backend, stores));
        let takes_keystream = plan.routine.inputs.len() > plan.helpers.len();
        Ok(Self {
            helpers: plan.helpers,
            engine: Engine::prepared(&programs, takes_keystream)?,
            programs,
            layout: codec.layout,
            key_share_len: codec.key_share_len,
        })
    }

    /// Checks that the helpers are there and have this length, and gives the program for it.
    #[inline]
    fn program_for(&self, shards: &(impl Shelf + ?Sized), shard_len: usize) -> Result<&Program, Error> {
        let actual = common_len(shards, self.helpers.iter().copied())?.unwrap_or(shard_len);
        check_len("the output's length does not fit the shards: each shard", shard_len, actual)?;
        let written = self.programs[0].row_blocks().1[0];
        let traffic = shard_len.saturating_mul(self.helpers.len() + written);
        let stores = if written > 1 { Stores::for_decode(traffic) } else { Stores::for_traffic(traffic) };
        Ok(&self.programs[usize::from(stores == Stores::Streamed)])
    }
}

impl std::fmt::Debug for Prepared {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Prepared").field("helpers", &self.helpers).finish_non_exhaustive()
    }
}

/// A decode for one loss pattern and any message length.
///
/// It runs on the caller's thread and does not allocate. Threads may share it; each one that runs at the
/// same time as another allocates its scratch memory once.
///
/// ```
/// use srfc::{Codec, Profile};
///
/// let codec = Codec::new(Profile::Default)?;
/// let plan = codec.prepare_decode(&(5..20).collect::<Vec<_>>())?;
///
/// let shards: Vec<_> = codec.encode(b"stripe")?.into_iter().map(Some).collect();
/// let mut message = [0; 6];
/// plan.run(&shards, &mut message)?;
/// assert_eq!(&message, b"stripe");
/// # Ok::<(), srfc::Error>(())
/// ```
#[derive(Debug)]
pub struct DecodePlan {
    rows: Prepared,
    /// For a compact code. It reads the same helpers.
    key: Option<Box<Prepared>>,
}

impl DecodePlan {
    /// The shards that it reads, in ascending order.
    pub fn helpers(&self) -> &[usize] {
        &self.rows.helpers
    }

    /// Like [`Codec::decode_into`]. Only the helpers need be present, and no other shard is looked at.
    pub fn run(&self, shards: &[Option<impl AsRef<[u8]>>], message: &mut [u8]) -> Result<(), Error> {
        self.run_from(shards, message)
    }

    pub(crate) fn run_from(&self, shards: &(impl Shelf + ?Sized), message: &mut [u8]) -> Result<(), Error> {
        let Prepared { helpers, layout, key_share_len, engine, .. } = &self.rows;
        let rows_len = layout.shard_len(message.len())?;
        let program = self.rows.program_for(shards, rows_len + key_share_len)?;
        let Some(key_plan) = &self.key else {
            return engine.run(program, rows_len, shards.pick(helpers), &mut [message], Pads::Given);
        };
        let mut key = Key::blank(*key_share_len);
        let shares = shards.pick(&key_plan.helpers).map(|shard| &shard[rows_len..]);
        key_plan.engine.run(
            &key_plan.programs[0],
            *key_share_len,
            shares,
            &mut [key.padded_mut()],
            Pads::Given,
        )?;
        let rows = shards.pick(helpers).map(|shard| &shard[..rows_len]);
        let keystream = key.keystream(message.len());
        engine.run(program, rows_len, rows, &mut [message], keystream)
    }
}

/// A repair of one shard, for one loss pattern and any shard length. It runs like a [`DecodePlan`].
#[derive(Debug)]
pub struct RepairPlan(Prepared);

impl RepairPlan {
    /// The shards that it reads, in ascending order.
    pub fn helpers(&self) -> &[usize] {
        &self.0.helpers
    }

    /// Like [`Codec::repair_into`]. Only the helpers need be present, and no other shard is looked at.
    pub fn run(&self, shards: &[Option<impl AsRef<[u8]>>], out: &mut [u8]) -> Result<(), Error> {
        self.run_from(shards, out)
    }

    pub(crate) fn run_from(&self, shards: &(impl Shelf + ?Sized), out: &mut [u8]) -> Result<(), Error> {
        let Prepared { helpers, layout, key_share_len, engine, .. } = &self.0;
        layout.check_shard_len(out.len())?;
        check_room(*key_share_len, out.len())?;
        let program = self.0.program_for(shards, out.len())?;
        engine.run_between_shards(program, out.len(), *key_share_len, shards.pick(helpers), &mut [out])
    }
}

impl Codec {
    /// Plans a decode from the shards `available`.
    pub fn prepare_decode(&self, available: &[usize]) -> Result<DecodePlan, Error> {
        let task = Task::Decode(Spare::Reads);
        let rows = Prepared::new(self, &task, &self.code.sorted(available)?)?;
        let key =
            self.key_codec.as_ref().map(|codec| Prepared::new(codec, &task, &rows.helpers)).transpose()?;
        Ok(DecodePlan { rows, key: key.map(Box::new) })
    }

    /// Plans a repair of `target` from the shards `available`.
    pub fn prepare_repair(
        &self,
        target: usize,
        available: &[usize],
        reach: Reach,
    ) -> Result<RepairPlan, Error> {
        Prepared::new(self, &Task::Repair(target, reach), &self.others(target, available)?).map(RepairPlan)
    }
}
