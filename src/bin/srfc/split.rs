//! `srfc split`.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;

use serde_json::json;
use srfc::Codec;
use srfc::container::{self, Writer};

use crate::args::Split;
use crate::failure::{Failure, Status};
use crate::output::{Output, make_folder};
use crate::place::{Placed, file_name, warn_of_crowding};
use crate::report::{Report, list, name, params_json};

pub fn run(args: &Split, report: &mut Report) -> Result<(), Failure> {
    let (file, out) =
        args.paths().ok_or(Failure::new(Status::Usage, "name the file to split, or - for standard input"))?;
    let codec = Codec::new(args.code.params())?.with_threads(args.threads.count())?;
    container::sealed_len(&codec, 0)?;
    // Standard input is read as a plain file, since its own buffer would keep a copy of the plaintext.
    let input = if file.as_os_str() == "-" {
        io::stdin().as_fd().try_clone_to_owned().map(File::from)
    } else {
        File::open(file)
    };
    let unreadable = |cause: io::Error| Failure::io("read", file, cause);
    let input = input.map_err(unreadable)?;
    let metadata = input.metadata().map_err(unreadable)?;
    if metadata.is_dir() {
        return Err(unreadable(io::Error::other("it is a folder; pipe an archive of it to `srfc split -`")));
    }

    out.iter().try_for_each(|folder| make_folder(folder))?;
    let folders = (0..codec.params().total_shards).zip(out.iter().cycle());
    let placed: Vec<Placed> = folders.map(|(index, folder)| (index, folder.join(file_name(index)))).collect();
    let outputs =
        placed.iter().map(|(_, path)| Output::create(path, args.force)).collect::<Result<_, _>>()?;
    warn_of_crowding(codec.code(), &placed, report)?;

    let mut writer = Writer::new(&codec, outputs)?;
    let header = *writer.header();
    let bar = report.progress("splitting", metadata.is_file().then_some(metadata.len()));
    let len = writer.read_from(bar.wrap_read(input)).map_err(|error| match error {
        container::Error::Read(cause) => unreadable(cause),
        error => error.into(),
    })?;
    Output::commit(writer.finish()?)?;

    let (shards, each, folders) =
        (placed.len(), header.file_len(len), list(out.iter().map(|folder| name(folder))));
    report.finish(
        format_args!(
            "split {len} bytes into {shards} shards of {each} bytes in {folders}\nsplit id {}, back end {}",
            header.split,
            codec.backend()
        ),
        json!({
            "split": header.split.to_string(),
            "bytes": len,
            "shard_bytes": each,
            "params": params_json(codec.params()),
            "backend": codec.backend().name(),
            "files": placed.iter().map(|(_, path)| name(path)).collect::<Vec<_>>(),
        }),
    )
}
