//! The kernels and the operations, for each back end and field.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use srfc::{Backend, Codec, Field, Params, Profile, Reach, container};

/// A message with shards of about 32 KiB, and its shards.
struct Stripe {
    codec: Codec,
    message: Vec<u8>,
    shards: Vec<Vec<u8>>,
}

/// Calls `bench` with a stripe for each field and back end, and a name for it.
fn for_each_stripe(params: Params, mut bench: impl FnMut(String, Stripe)) {
    for (&field, backend) in
        Field::ALL.iter().flat_map(|field| Backend::available().map(move |backend| (field, backend)))
    {
        let codec = Codec::new(params.with_field(field)).unwrap().with_backend(backend);
        let message = vec![0x5a; (32 << 10) / codec.block_len() * codec.row_len()];
        let shards = codec.encode(&message).unwrap();
        bench(format!("{field}/{backend}"), Stripe { codec, message, shards });
    }
}

/// A local repair is one call of the dot kernel, and a decode with nothing missing is one mix for each row.
/// Each is measured in bytes multiplied.
fn kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("kernel");
    for terms in [2, 4, 8] {
        let params = Params::new(6, 24).with_eavesdropper(terms, 0).with_locality(terms);
        for_each_stripe(params, |name, Stripe { codec, mut message, shards }| {
            let (all, present) = ((0..24).collect::<Vec<_>>(), shards.iter().map(Some).collect::<Vec<_>>());
            let (dot, mix) =
                (codec.prepare_repair(0, &all, Reach::Local).unwrap(), codec.prepare_decode(&all).unwrap());
            let mut out = shards[0].clone();
            group.throughput(Throughput::Bytes((terms * out.len()) as u64));
            group.bench_function(BenchmarkId::new(format!("dot-{terms}"), &name), |b| {
                b.iter(|| dot.run(&present, &mut out).unwrap())
            });
            group.throughput(Throughput::Bytes((terms * message.len()) as u64));
            group.bench_function(BenchmarkId::new(format!("mix-{terms}"), &name), |b| {
                b.iter(|| mix.run(&present, &mut message).unwrap())
            });
        });
    }
}

fn operations(criterion: &mut Criterion) {
    for profile in [Profile::Paper, Profile::Default, Profile::Disks, Profile::Wide] {
        let mut group = criterion.benchmark_group(profile.name());
        for_each_stripe(profile.params(), |name, Stripe { codec, mut message, mut shards }| {
            let id = |operation| BenchmarkId::new(operation, &name);
            group.throughput(Throughput::Bytes(message.len() as u64));
            group.bench_function(id("encode"), |b| {
                b.iter(|| codec.encode_into(&message, &mut shards).unwrap())
            });
            let mut present: Vec<_> = shards.iter().map(Some).collect();
            group.bench_function(id("decode"), |b| {
                b.iter(|| codec.decode_into(&present, &mut message).unwrap())
            });
            let mut out = present[5].take().unwrap().clone();
            group.bench_function(id("decode-one-lost"), |b| {
                b.iter(|| codec.decode_into(&present, &mut message).unwrap())
            });
            group.throughput(Throughput::Bytes(out.len() as u64));
            group.bench_function(id("repair"), |b| {
                b.iter(|| codec.repair_into(5, &present, Reach::Local, &mut out).unwrap())
            });
        });
    }
}

/// Shard files in memory, on the fastest back end. These calls allocate their results.
fn shard_files(criterion: &mut Criterion) {
    for profile in [Profile::Default, Profile::Compact, Profile::Wide] {
        let mut group = criterion.benchmark_group(format!("sealed-{profile}"));
        let codec = Codec::new(profile).unwrap();
        for len in [4 << 10, 64 << 10, 1 << 20] {
            let data = vec![0x5a; len];
            let files = container::seal(&codec, &data).unwrap();
            let id = |operation| BenchmarkId::new(operation, len);
            group.throughput(Throughput::Bytes(len as u64));
            group.bench_function(id("seal"), |b| b.iter(|| container::seal(&codec, &data).unwrap()));
            group.bench_function(id("open"), |b| {
                b.iter(|| container::open(&files[..codec.code().decode_rank()]).unwrap())
            });
            group.throughput(Throughput::Bytes(files[0].len() as u64));
            group.bench_function(id("check"), |b| b.iter(|| container::check(&files[0]).unwrap()));
        }
    }
}

fn brief() -> Criterion {
    let millis = std::time::Duration::from_millis;
    Criterion::default().sample_size(20).warm_up_time(millis(100)).measurement_time(millis(400))
}

criterion_group!(name = benches; config = brief(); targets = kernels, operations, shard_files);
criterion_main!(benches);
