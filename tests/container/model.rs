//! A seeded model of one hostile place, over many codes.
//!
//! The place changes its files at will, knowing the headers and every shard that it was ever given. The owner
//! reads and repairs, round after round, and now and then loses a disk as well.

use fastrand::Rng;
use srfc::container::{self, Shard};
use srfc::{Code, Codec, Params, Reach};

use crate::common::{any_params, any_params_that_are, bytes, exhaustive};
use crate::counterfeit::{counterfeit, stub};
use crate::forge::*;
use crate::key_shares::{add_to_key_share, shares_of_no_key};
use crate::{Files, Placed, dealt, join, placed_set, set_of};

struct World {
    code: Code,
    places: usize,
    hostile: usize,
    data: Vec<u8>,
    genuine: Files,
    files: Placed,
    /// For each place, the indices that it has ever been given.
    given: Vec<Vec<usize>>,
}

/// A code and a number of places, of which any one may be lost and none can learn anything.
fn sound_spread(compact: bool, rng: &mut Rng) -> (Params, usize) {
    loop {
        let (params, places) = (any_params_that_are(compact, rng), rng.usize(3..=12));
        let code = Code::new(params).unwrap();
        let is_sound = |place: usize| {
            let (inside, outside): (Vec<usize>, Vec<usize>) =
                (0..params.total_shards).partition(|index| index % places == place);
            code.exposure(&inside).unwrap() == 0 && code.rank(&outside).unwrap() >= code.decode_rank()
        };
        if places <= params.total_shards && (0..places).all(is_sound) {
            return (params, places);
        }
    }
}

impl World {
    fn new(compact: bool, rng: &mut Rng) -> Self {
        let (params, places) = sound_spread(compact, rng);
        let codec = Codec::new(params).unwrap();
        let frames = if params.message_shards <= 2 { rng.usize(0..=1) } else { 0 };
        let frame_len = container::check(&container::seal(&codec, b"").unwrap()[0]).unwrap().0.frame_len();
        let len = frames * frame_len + rng.usize(9..400);
        let data = bytes(rng, len);
        let genuine = container::seal(&codec, &data).unwrap();
        Self {
            code: codec.code().clone(),
            places,
            hostile: rng.usize(..places),
            data,
            files: dealt(genuine.clone(), places),
            given: (0..places).map(|place| (place..genuine.len()).step_by(places).collect()).collect(),
            genuine,
        }
    }

    fn attack(&mut self, rng: &mut Rng) {
        let (hostile, total, model) = (self.hostile, self.genuine.len(), &self.genuine[0]);
        let mut own: Files = self.files.extract_if(.., |file| file.0 == hostile).map(|file| file.1).collect();
        for _ in 0..rng.usize(1..4) {
            let start = rng.usize(..=total) * rng.usize(..2);
            let some: Vec<usize> = (0..total + 3).filter(|_| rng.bool()).collect();
            let lie = vec![3; *rng.choice(&[0, 6, self.data.len(), self.data.len() + 99]).unwrap()];
            let whole = own.iter_mut().filter(|file| file.len() > HEADER + 8);
            match rng.usize(..if self.code.params().compact { 13 } else { 10 }) {
                0 => own.retain(|_| rng.bool()),
                1 => own.clear(),
                2 => own.extend(some.into_iter().chain([1023]).map(|index| stub(model, index))),
                3 => own.extend(counterfeit(model, &lie, start..start + total)),
                4 => own.extend(counterfeit(model, &lie, some)),
                5 => own.extend(container::seal(&Codec::new(any_params(rng)).unwrap(), b"another").unwrap()),
                6 => whole.for_each(|file| {
                    alter(file, 0, |stored| stored[rng.usize(..stored.len())] ^= rng.u8(1..))
                }),
                7 => whole.for_each(|file| {
                    alter_header(file, 60, &[rng.u8(..total as u8)]);
                    alter(file, 0, |_| {});
                }),
                8 => whole.for_each(|file| file.truncate(rng.usize(HEADER..file.len()))),
                10..13 => self.cancel_in_key_shares(whole, rng),
                // Genuine shards of other places, as far as its own give them.
                _ => {
                    let known: Files =
                        self.given[hostile].iter().map(|&index| self.genuine[index].clone()).collect();
                    let turn = rng.usize(..self.places);
                    own.retain(|_| turn.is_multiple_of(2));
                    for index in (turn..total).step_by(self.places) {
                        let mut file = Vec::new();
                        own.extend(set_of(&known).repair(index, Reach::Wide, &mut file).ok().map(|_| file));
                    }
                }
            }
        }
        let at = if rng.bool() { 0 } else { self.files.len() };
        self.files.splice(at..at, own.into_iter().map(|file| (hostile, file)));
    }

    /// Adds to each file its share of a key of zeros, chosen to leave most other places' shards in agreement.
    fn cancel_in_key_shares<'a>(&self, files: impl Iterator<Item = &'a mut Vec<u8>>, rng: &mut Rng) {
        let mut spared: Vec<usize> =
            (0..self.genuine.len()).filter(|index| index % self.places != self.hostile).collect();
        if rng.bool() {
            rng.shuffle(&mut spared);
        }
        let change = shares_of_no_key(&self.code, &spared, &self.given[self.hostile]);
        for file in files {
            if let Some(change) =
                change.get(number(file, 60..64)).filter(|_| file.len() == self.genuine[0].len())
            {
                add_to_key_share(file, change);
            }
        }
    }

    fn check_reads(&self) {
        assert!(container::open_placed(&self.files).unwrap() == self.data);
        let mut set = placed_set(&self.files).unwrap();
        assert!(join(&mut set).0 == self.data);
        let mut part = Vec::new();
        set.join_range(self.data.len() as u64 - 9, 99, &mut part).unwrap();
        assert!(part == self.data[self.data.len() - 9..]);
    }

    /// Repairs as the command does, with the places `named`. Returns whether every shard is there now.
    fn repair(&mut self, named: &[usize]) -> bool {
        let number = |place: usize| named.iter().position(|&it| it == place).unwrap();
        let seen: Placed = self.files.iter().map(|(place, file)| (number(*place), file.clone())).collect();
        let Ok(mut set) = placed_set(&seen) else { return false };
        let verdict = set.verify().unwrap();
        if verdict.loss.is_some() || set.shards().iter().any(|shard| !shard.findings().suspect.is_empty()) {
            return false;
        }
        let total = self.genuine.len();
        assert!(set.expected_shards() <= 2 * total);
        let mut placement = set.placement(named.len(), total);
        let mut sound = vec![false; total];
        let mut writes = Vec::new();
        for (position, shard) in set.shards().iter().enumerate().filter(|(_, it)| it.header().index < total) {
            let (index, place) = (shard.header().index, named[shard.place()]);
            let is_genuine = *shard.get_ref().get_ref() == self.genuine[index];
            assert!(shard.findings().is_clean() == is_genuine, "shard {index} of place {place}");
            if !is_genuine && placement.rewrite(position) {
                writes.push((index, place));
            }
            sound[index] |= is_genuine || writes.last() == Some(&(index, place));
        }
        for (index, sound) in sound.iter_mut().enumerate() {
            if !*sound && let Some(place) = placement.choose(index, &Vec::from_iter(0..named.len())) {
                writes.push((index, named[place]));
                *sound = true;
            }
        }
        let mut targets: Vec<_> = writes.iter().map(|&(index, _)| (index, Vec::new())).collect();
        set.rebuild(&mut targets).unwrap();
        for ((index, file), (_, place)) in targets.into_iter().zip(writes) {
            assert!(file == self.genuine[index]);
            self.given[place].push(index);
            assert_eq!(self.code.exposure(&self.given[place]).unwrap(), 0, "place {place} got shard {index}");
            let is_replaced = |(at, old): &(usize, Vec<u8>)| {
                *at == place && Shard::open(&old[..]).is_ok_and(|it| it.header().index == index)
            };
            self.files.retain(|old| !is_replaced(old));
            self.files.push((place, file));
        }
        !sound.contains(&false)
    }
}

#[test]
fn no_one_place_can_forge_destroy_or_collect() {
    withstands_a_hostile_place(false);
}

#[test]
fn no_one_place_can_forge_destroy_or_collect_a_compact_set() {
    withstands_a_hostile_place(true);
}

fn withstands_a_hostile_place(compact: bool) {
    let seeds = if exhaustive() { 400 } else { 25 };
    let mut whole = 0;
    for seed in 0..seeds {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let mut world = World::new(compact, &mut rng);
        let everywhere = Vec::from_iter(0..world.places);
        for _ in 0..3 {
            world.attack(&mut rng);
            world.check_reads();
            whole += u64::from(world.repair(&everywhere));

            // Another disk is unplugged for a while. It is named but empty, or not named at all.
            world.attack(&mut rng);
            let absent = (world.hostile + rng.usize(1..world.places)) % world.places;
            let unplugged: Placed = world.files.extract_if(.., |file| file.0 == absent).collect();
            let is_named = rng.bool();
            world.repair(&Vec::from_iter((0..world.places).filter(|&place| is_named || place != absent)));
            let (mut replaced, others): (Placed, Placed) =
                world.files.drain(..).partition(|file| file.0 == absent);
            replaced
                .extend(unplugged.into_iter().filter(|file| !replaced.contains(file)).collect::<Placed>());
            world.files = [others, replaced].concat();
        }
    }
    assert!(
        whole > 3 * seeds * if compact { 8 } else { 9 } / 10,
        "refusing everything would be safe too, but only {whole} repairs were whole"
    );
}
