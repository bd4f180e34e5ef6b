//! Codes that are asked for in places, and the margin of a set in places, against every group of places.

use fastrand::Rng;
use srfc::analysis::{PlaceRequest, choose_for_places};
use srfc::{Code, Codec, Field, Reach};

use crate::common::{any_params, for_each_subset, keeping};
use crate::{placed_set, sealed};

fn shards_in(code: &Code, places: usize, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
    (0..code.params().total_shards).filter(|shard| wanted(shard % places)).collect()
}

/// Checks the chosen code on real bytes and by rank, and returns what it stores.
fn overhead_if_met(request: &PlaceRequest) -> Option<f64> {
    let chosen = choose_for_places(request).unwrap()?;
    let codec = Codec::new(chosen.params).unwrap();
    let (code, places) = (codec.code(), request.places);
    let shards = codec.encode(b"the only copy").unwrap();
    for_each_subset(places, request.survive, &mut |lost| {
        let left = keeping(&shards, &shards_in(code, places, |place| !lost.contains(&place)));
        assert_eq!(codec.decode(&left, 13).unwrap(), b"the only copy", "{request:?}");
    });
    for_each_subset(places, request.spied, &mut |seen| {
        assert_eq!(code.exposure(&shards_in(code, places, |place| seen.contains(&place))).unwrap(), 0);
    });
    assert!(request.locality.is_none_or(|most| chosen.repair_reads <= most));
    if chosen.repair_reads < places - request.survive {
        for (lost, shard) in shards.iter().enumerate() {
            let left = keeping(&shards, &shards_in(code, places, |place| place != lost % places));
            assert_eq!(&codec.repair(lost, &left, Reach::Local).unwrap(), shard, "{request:?}");
        }
        assert!(Some(chosen.params.locality) <= request.locality);
    }
    Some(chosen.overhead)
}

#[test]
fn a_chosen_code_meets_its_request_and_stores_the_least_possible() {
    for (places, field) in (1..=7).zip(Field::ALL.iter().cycle()) {
        for (survive, spied) in (0..=places).flat_map(|survive| (0..=3).map(move |spied| (survive, spied))) {
            let mut request = PlaceRequest::new(places, survive, spied);
            request.field = *field;
            let least = (survive + spied < places).then(|| places as f64 / (places - survive - spied) as f64);
            assert_eq!(overhead_if_met(&request), least, "{request:?}");
            request.compact = true;
            if spied > 0 {
                let least = least.map(|_| places as f64 / (places - survive) as f64);
                assert_eq!(overhead_if_met(&request), least, "{request:?}");
            }
        }
    }
    assert!(choose_for_places(&PlaceRequest::new(256, 1, 1)).is_err());
}

#[test]
fn a_locality_holds_for_the_loss_of_a_whole_place() {
    for (places, survive, locality, stores) in
        [(4, 1, 2, 2.4), (6, 1, 3, 12.0 / 7.0), (6, 2, 2, 3.0), (8, 2, 3, 2.0)]
    {
        let mut request = PlaceRequest::new(places, survive, 1);
        request.locality = Some(locality);
        let overhead = overhead_if_met(&request).unwrap();
        assert!(overhead <= stores, "{request:?} stores {overhead}");
        request.compact = true;
        assert!(overhead_if_met(&request).unwrap() < overhead);
    }
}

#[test]
fn the_margin_in_places_is_that_of_the_worst_group() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..60 {
        let params = any_params(&mut rng);
        let code = Code::new(params).unwrap();
        let places = rng.usize(1..=params.total_shards.min(8));
        let files = crate::dealt(sealed(params, 0, 10).1, places);
        let mut set = placed_set(&files).unwrap();
        set.verify().unwrap();
        let largest = |passes: &dyn Fn(&[usize]) -> bool| {
            let all_pass = |&size: &usize| {
                let mut all = true;
                for_each_subset(places, size, &mut |group| all &= passes(group));
                all
            };
            (1..=places).take_while(all_pass).count()
        };
        let rank = |wanted: &dyn Fn(usize) -> bool| code.rank(&shards_in(&code, places, wanted)).unwrap();
        let can_lose = largest(&|lost| rank(&|place| !lost.contains(&place)) >= code.decode_rank());
        let secret_from = largest(&|seen| rank(&|place| seen.contains(&place)) <= code.pad_shards());
        let margin = set.place_margin();
        assert_eq!(
            (margin.can_lose, margin.secret_from, margin.exact),
            (can_lose, secret_from, true),
            "{params:?}"
        );
        assert_eq!(margin.revealing.is_empty(), secret_from > 0);
    }
}
