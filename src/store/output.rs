//! Where joined data and plots go: a file that appears whole, or a device, pipe or open descriptor.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::error::naming;
use super::place::{Access, Draft, Location, Places, folder_of, require_local};
use super::system::{self, FileKind, close, duplicate, status_at};
use super::text::name;
use super::{Error, ErrorKind};

/// As many links in a row as Linux follows.
const MOST_LINKS: usize = 40;
/// The least that common file systems can leave out of a file.
const HOLE: u64 = 4096;

pub struct Output {
    path: PathBuf,
    sink: Sink,
    /// Runs of zeros become holes, if it is a file.
    pub is_sparse: bool,
    written: u64,
}

enum Sink {
    /// It cannot be replaced by renaming, and is written as it is.
    Stream(File),
    File {
        places: Places,
        file: Location,
        draft: Draft,
        replace: bool,
    },
}

/// What a path leads to.
enum Resolved {
    Descriptor(i32),
    Path(PathBuf),
}

/// Follows links, even one that leads to no file yet. `/dev/fd/N` is an open descriptor, not a link to a name.
fn resolve(path: &Path) -> Resolved {
    if path.as_os_str() == "-" {
        return Resolved::Descriptor(1);
    }
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if let Some(number) =
            path.file_name().and_then(|name| system::descriptor_named(folder_of(&path), name))
        {
            return Resolved::Descriptor(number);
        }
        let Some(target) = system::link_target(&path) else { break };
        path = folder_of(&path).join(target);
    }
    Resolved::Path(path)
}

/// Whether `path` is standard output under any name. It is for the `srfc` command, and no part of the interface.
pub fn is_standard_output(path: &Path) -> bool {
    let id = |path: &Path| status_at(path).ok()?.id;
    let same_as_stdout = || id(path).is_some_and(|own| Some(own) == id(Path::new("/dev/stdout")));
    match resolve(path) {
        Resolved::Descriptor(number) => number == 1 || same_as_stdout(),
        Resolved::Path(real) => real.starts_with("/dev") && !real.is_file() && same_as_stdout(),
    }
}

/// Writes a file as a join would. It is for the `srfc` command, and no part of the interface.
pub fn write_file(path: &Path, bytes: &[u8], replace: bool) -> Result<(), Error> {
    let mut output = Output::create(path, replace)?;
    output.write_all(bytes).map_err(|cause| Error::io("write", path, cause))?;
    output.commit()
}

impl Output {
    fn new(path: &Path, sink: Sink) -> Self {
        Self { path: path.into(), sink, is_sparse: false, written: 0 }
    }

    /// Whether `path` is written as it is, and not replaced.
    pub fn is_stream(path: &Path) -> bool {
        match resolve(path) {
            Resolved::Descriptor(_) => true,
            Resolved::Path(real) => status_at(&real).is_ok_and(|old| !old.is_file()),
        }
    }

    /// The name that writing to `path` would replace or change, with every link followed.
    pub fn real_path(path: &Path) -> Option<PathBuf> {
        if path.as_os_str() == "-" { system::path_of_standard_output() } else { system::real_path(path) }
    }

    pub fn create(path: &Path, replace: bool) -> Result<Self, Error> {
        require_local(path, "name a local file")?;
        let failed = |cause| Error::io("write", path, cause);
        let stream = |file: io::Result<File>| Ok(Self::new(path, Sink::Stream(file.map_err(failed)?)));
        let real = match resolve(path) {
            Resolved::Descriptor(number) => return stream(duplicate(number)),
            Resolved::Path(real) => real,
        };
        let old = status_at(&real);
        // On Windows, a name that is meant for a file may lead to a device.
        if old.as_ref().ok().is_none_or(|old| old.is_file() || old.kind == FileKind::CharacterDevice) {
            real.file_name().map_or(Ok(()), system::check_file_name).map_err(failed)?;
        }
        match old {
            Ok(old) if old.kind == FileKind::Folder => {
                return Err(failed(io::Error::other("it is a folder")));
            }
            Ok(old) if old.is_file() && !replace => return Err(Error::in_the_way(path)),
            Ok(old) if old.kind == FileKind::Disk && !replace => {
                let refusal = format!("{} is a disk; overwrite it with --force", name(path));
                return Err(Error::new(ErrorKind::Refused, refusal));
            }
            Ok(old) if !old.is_file() => return stream(File::options().write(true).open(&real)),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(failed(cause)),
            Err(_) if real.to_string_lossy().ends_with(std::path::is_separator) => {
                return Err(failed(io::Error::other("it names a folder")));
            }
            _ => {}
        }
        let mut places = Places::default();
        let file = places.add_file(&real);
        places[file.place].sweep();
        let draft = places.draft(&file, &Access::Private, None)?;
        Ok(Self::new(path, Sink::File { places, file, draft, replace }))
    }

    pub fn caution(&self) -> Option<&str> {
        match &self.sink {
            Sink::Stream(_) => None,
            Sink::File { draft, .. } => draft.caution(),
        }
    }

    /// Succeeds only once all that was written is stored.
    pub fn commit(self) -> Result<(), Error> {
        match self.sink {
            Sink::Stream(file) => close(file).map_err(|cause| Error::io("write", &self.path, cause)),
            Sink::File { places, file, mut draft, replace } => {
                draft.finish()?;
                draft.commit(&file.name, replace)?;
                places.sync(file.place)
            }
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.sink {
            Sink::Stream(file) => file.write(bytes).map_err(|cause| naming(&self.path, &cause))?,
            Sink::File { draft, .. } if self.is_sparse => match first_run(bytes, self.written) {
                (len, true) => draft.write_zeros(len as u64).map(|()| len)?,
                (len, false) => draft.write(&bytes[..len])?,
            },
            Sink::File { draft, .. } => draft.write(bytes)?,
        };
        self.written += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Cuts bytes that start at `offset` of a file at its blocks. Returns the length of the first run of pieces that are
/// alike, and whether those are zeros.
fn first_run(bytes: &[u8], offset: u64) -> (usize, bool) {
    let is_zero = |piece: &[u8]| piece.iter().fold(0, |any, byte| any | byte) == 0;
    let (first, rest) = bytes.split_at(bytes.len().min((HOLE - offset % HOLE) as usize));
    let are_zeros = is_zero(first);
    let alike = rest.chunks(HOLE as usize).take_while(|piece| is_zero(piece) == are_zeros);
    (first.len() + alike.map(<[u8]>::len).sum::<usize>(), are_zeros)
}
