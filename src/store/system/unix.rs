//! Linux, macOS and their kin.

use std::ffi::{OsStr, OsString};
use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{
    DirBuilderExt, FileExt, FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown,
};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::fs::OFlags;
use rustix::io::Errno;
use rustix::process::{Pid, Resource, Signal, geteuid, getrlimit, kill_process, test_kill_process};

use super::{FileKind, Status, Whereabouts};

// Errors.

/// The system's own error for a name that is not there.
pub fn not_found() -> io::Error {
    Errno::NOENT.into()
}

/// Whether an error says that the stored bytes are bad, and not that they could not be asked for.
pub fn is_bad_medium(cause: &io::Error) -> bool {
    #[cfg(target_os = "linux")]
    if Errno::from_io_error(cause) == Some(Errno::UCLEAN) {
        return true;
    }
    matches!(Errno::from_io_error(cause), Some(Errno::IO | Errno::BADMSG))
}

/// Whether an error says that there is no file at the end of a link.
pub fn leads_nowhere(cause: &io::Error) -> bool {
    matches!(Errno::from_io_error(cause), Some(Errno::NOENT | Errno::LOOP | Errno::NOTDIR))
}

/// What the user can do about an error, if the system's words do not say.
pub fn advice(cause: &io::Error) -> Option<String> {
    let limit = most_open_files().filter(|_| Errno::from_io_error(cause) == Some(Errno::MFILE))?;
    Some(format!("the limit is {limit}, so raise `ulimit -n`"))
}

pub fn most_open_files() -> Option<u64> {
    getrlimit(Resource::Nofile).current
}

/// No name is ever busy.
pub fn when_free<T>(attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    attempt()
}

// Names, and what they stand for.

/// The variable that sets the folder for temporary files.
pub const TEMPORARY_FOLDER: &str = "TMPDIR";

/// A reader keeps the file that it has opened, and is in nobody's way.
pub const REPLACES_OPEN_FILES: bool = true;

/// What the user means by `path`, in the form to which any name can be joined.
pub fn exact_path(path: &Path) -> PathBuf {
    path.into()
}

/// The one name of a file or folder that is there, with every link followed.
pub fn real_path(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok()
}

/// Where the link at `path` leads, if it is one.
pub fn link_target(path: &Path) -> Option<PathBuf> {
    path.read_link().ok()
}

/// Any name will do.
pub fn check_file_name(_name: &OsStr) -> io::Result<()> {
    Ok(())
}

/// The way back from `OsStr::as_encoded_bytes`, for bytes that were cut and joined only beside ASCII.
pub fn os_string(bytes: &[u8]) -> OsString {
    OsStr::from_bytes(bytes).into()
}

impl From<Metadata> for Status {
    fn from(file: Metadata) -> Self {
        let kind = match file.file_type() {
            kind if kind.is_file() => FileKind::File,
            kind if kind.is_dir() => FileKind::Folder,
            kind if kind.is_fifo() => FileKind::Pipe,
            kind if kind.is_char_device() => FileKind::CharacterDevice,
            kind if kind.is_block_device() => FileKind::Disk,
            _ => FileKind::Other,
        };
        let time =
            |seconds: i64, nanoseconds: i64| i128::from(seconds) * 1_000_000_000 + i128::from(nanoseconds);
        Self {
            kind,
            len: file.len(),
            id: Some((file.dev(), file.ino())),
            modified: time(file.mtime(), file.mtime_nsec()),
            changed: time(file.ctime(), file.ctime_nsec()),
        }
    }
}

pub fn status_of(file: &File) -> io::Result<Status> {
    file.metadata().map(Status::from)
}

/// It follows links. It does not open the file, since a pipe might not answer.
pub fn status_at(path: &Path) -> io::Result<Status> {
    path.metadata().map(Status::from)
}

/// Whether a name in a folder is a pipe.
pub fn is_pipe(file: &Metadata) -> bool {
    file.file_type().is_fifo()
}

/// Whether `path` itself, and not a link there, is still a name of `file`.
pub fn is_named(file: &File, path: &Path) -> io::Result<bool> {
    let own = file.metadata()?.ino();
    Ok(path.symlink_metadata().is_ok_and(|named| named.ino() == own))
}

pub fn is_the_kernels_generator(device: &File) -> bool {
    let number = |file: io::Result<Metadata>| file.ok().map(|file| file.rdev());
    let Some(own) = number(device.metadata()) else { return false };
    ["/dev/random", "/dev/urandom"].iter().any(|path| number(fs::metadata(path)) == Some(own))
}

// The standard streams, and other descriptors that the shell has opened.

pub fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

/// The file that standard output writes to, with every link followed.
pub fn path_of_standard_output() -> Option<PathBuf> {
    Path::new("/dev/stdout").canonicalize().ok()
}

/// The number of the descriptor, if this is `/dev/fd/N` by any name.
pub fn descriptor_named(folder: &Path, name: &OsStr) -> Option<i32> {
    let number = name.to_str()?.parse().ok()?;
    (folder.canonicalize().ok()? == Path::new("/dev/fd").canonicalize().ok()?).then_some(number)
}

/// A descriptor to write to. A true copy shares its offset; failing that, writes go to the end.
pub fn duplicate(number: i32) -> io::Result<File> {
    if number == 1 {
        return io::stdout().as_fd().try_clone_to_owned().map(File::from);
    }
    let path = format!("/dev/fd/{number}");
    let kind = fs::metadata(&path)?.file_type();
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{PidfdFlags, PidfdGetfdFlags, getpid, pidfd_getfd, pidfd_open};
        let own = pidfd_open(getpid(), PidfdFlags::empty());
        if let Ok(copy) = own.and_then(|own| pidfd_getfd(own, number, PidfdGetfdFlags::empty())) {
            return Ok(copy.into());
        }
    }
    File::options().write(true).append(kind.is_file()).open(path)
}

// Reading.

/// A plain `open` would wait for ever if the file has become a pipe since it was listed. This one does not wait at
/// all, so it has to ask again while Samba or nfsd holds a lease on the file.
pub fn open_to_read(path: &Path) -> io::Result<File> {
    /// Linux gives the holder of a lease 45 s to let go, and then takes it away.
    const LONGEST_LEASE: Duration = Duration::from_secs(60);
    let mut options = File::options();
    options.read(true).custom_flags((OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32);
    super::retry(LONGEST_LEASE, |cause| cause.kind() == io::ErrorKind::WouldBlock, || options.open(path))
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

// Who may read.

/// Makes a folder and those above it, for the user alone.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

/// Makes a file that only the user can read, and opens it for writing. It fails if the name is taken.
pub fn create_private(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

/// The same for a file that is read too, and is gone when it is closed.
pub fn create_temporary(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).create_new(true).mode(0o600).open(path)?;
    fs::remove_file(path).map(|()| file)
}

/// What is wrong with a new file, if its file system could not make it private.
pub fn why_not_private(file: &File) -> io::Result<Option<String>> {
    let mode = file.metadata()?.mode() & 0o777;
    Ok((mode & 0o077 != 0).then(|| format!("new files there have mode {mode:o}")))
}

/// Lets those read `file` who may read `model`.
pub fn copy_access(model: &Path, file: &File) -> io::Result<()> {
    let model = model.metadata()?;
    // If the group cannot be kept, the mode must not be: it would let another group in.
    copy_owner(&model, file)?;
    match model.mode() & 0o777 {
        mode if mode == file.metadata()?.mode() & 0o777 => Ok(()),
        mode => file.set_permissions(Permissions::from_mode(mode)),
    }
}

/// If the user is root, gives `file` to the owner of `folder`.
pub fn give_to_owner_of(folder: &Path, file: &File) -> io::Result<()> {
    if geteuid().is_root() { copy_owner(&folder.metadata()?, file) } else { Ok(()) }
}

fn copy_owner(model: &Metadata, file: &File) -> io::Result<()> {
    let own = file.metadata()?;
    if (own.uid(), own.gid()) == (model.uid(), model.gid()) {
        return Ok(());
    }
    fchown(file, Some(model.uid()), Some(model.gid()))
}

/// Fails if it is known that nothing can be written in this folder.
pub fn check_writable(folder: &Path) -> io::Result<()> {
    match rustix::fs::access(folder, rustix::fs::Access::WRITE_OK) {
        Err(cause @ (Errno::ROFS | Errno::ACCESS | Errno::PERM)) => Err(cause.into()),
        _ => Ok(()),
    }
}

// Writing.

/// Only a file without a name can be made to vanish with its writer.
pub fn remove_when_closed(_file: &File, _remove: bool) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Any file may have them.
pub fn allow_holes(_file: &File) {}

/// Makes what was written durable. Pipes, terminals, and the folders of some FUSE file systems cannot be synced, and
/// have nothing to lose.
pub fn sync(file: &File) -> io::Result<()> {
    // On macOS, `sync_all` is `F_FULLFSYNC`, which also empties the disk's own cache.
    #[cfg(target_vendor = "apple")]
    let outcome = match status_of(file)?.kind {
        FileKind::File | FileKind::Folder | FileKind::Disk => {
            or_plain_sync(file.sync_all(), || Ok(rustix::fs::fsync(file)?))
        }
        _ => Ok(()),
    };
    #[cfg(not(target_vendor = "apple"))]
    let outcome = file.sync_all();
    outcome.or_else(|cause| if is_not_offered(&cause) { Ok(()) } else { Err(cause) })
}

fn is_not_offered(cause: &io::Error) -> bool {
    let codes = [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP, Errno::OPNOTSUPP];
    Errno::from_io_error(cause).is_some_and(|code| codes.contains(&code))
}

/// SMB and FUSE mounts may not know a full sync, and get a plain one. A full sync that was tried and failed is not made
/// good by that: the pages that could not be written may be gone.
#[cfg(any(target_vendor = "apple", test))]
fn or_plain_sync(full: io::Result<()>, plain: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    match full {
        Err(cause) if is_not_offered(&cause) || Errno::from_io_error(&cause) == Some(Errno::NOTTY) => plain(),
        outcome => outcome,
    }
}

/// Sends a part of a file on its way to the disk, and does not wait. A failure shows when the file is synced.
#[cfg(target_os = "linux")]
pub fn start_writing(file: &File, range: std::ops::Range<u64>) {
    // For pages that have just been written, this advice starts their writeback.
    let len = (range.end - range.start).try_into().ok();
    let _ = rustix::fs::fadvise(file, range.start, len, rustix::fs::Advice::DontNeed);
}

/// Syncs and closes. NFS and `rclone mount` may report a failed write only on closing.
pub fn close(file: File) -> io::Result<()> {
    sync(&file)?;
    // `rclone mount` waits for an empty file only at a second close. Without that it would store the file later, even
    // if it has been removed by then.
    let copy = file.try_clone();
    nix::unistd::close(file)?;
    Ok(copy.map_or(Ok(()), nix::unistd::close)?)
}

/// The error of a write to a new file, with the likely cause if the system's words hide it.
pub fn explain_write(cause: io::Error) -> io::Error {
    // Each program that srfc starts closes its own copy of the file, and `rclone mount` takes that for the file's end.
    let advice = "`rclone mount` does this while a remote place is in use, so name that folder as rclone:REMOTE:PATH \
                  too, or use a local one";
    match Errno::from_io_error(&cause) {
        Some(Errno::BADF) => io::Error::other(format!("the file system closed it too early; {advice}")),
        _ => cause,
    }
}

/// Makes the bytes of a file durable that someone else has written.
pub fn sync_file(path: &Path) -> io::Result<()> {
    sync(&open_to_read(path)?)
}

/// Makes the changes of names in a folder durable.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    match File::open(path) {
        // A drop box cannot be opened, so it is synced with everything else.
        Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
            rustix::fs::sync();
            Ok(())
        }
        folder => sync(&folder?),
    }
}

/// Without `replace`, it fails with `AlreadyExists` if `to` is taken.
pub fn rename(from: &Path, to: &Path, replace: bool) -> io::Result<()> {
    if replace {
        return fs::rename(from, to);
    }
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
            // FUSE file systems and NFS have no such flag. There, looking first has to do.
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP | Errno::PERM) => {}
            outcome => return Ok(outcome?),
        }
    }
    match to.symlink_metadata() {
        Ok(_) => Err(Errno::EXIST.into()),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => fs::rename(from, to),
        Err(cause) => Err(cause),
    }
}

pub fn remove_file(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

/// A name is free as soon as it is removed, whoever has the file open.
pub fn is_in_use(_path: &Path) -> bool {
    false
}

/// Files that have no name until they are whole.
#[cfg(target_os = "linux")]
pub mod nameless {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};
    use rustix::io::Errno;

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::RUSR | Mode::WUSR).ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    /// It fails with `Unsupported` on a file system that has no links.
    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        match rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW) {
            Err(Errno::PERM | Errno::NOTSUP | Errno::NOSYS) => Err(io::ErrorKind::Unsupported.into()),
            outcome => Ok(outcome?),
        }
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

// Locks.

/// How to open a lock's file. It may be anything that the place's owner likes, so no link is followed and no pipe is
/// waited for.
pub fn lock_options() -> OpenOptions {
    let mut options = File::options();
    options.custom_flags((OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32).mode(0o644);
    options
}

/// Where this machine's own locks are kept, and where if that fails. They depend on no variable but `HOME`, so that
/// cron and a shell agree on them.
pub fn lock_folders() -> (Option<PathBuf>, PathBuf) {
    let at_home = std::env::home_dir().map(|home| home.join(".cache/srfc/locks"));
    (at_home, format!("/tmp/srfc-locks-{}", geteuid().as_raw()).into())
}

// Processes.

#[cfg(target_os = "macos")]
#[allow(unsafe_code)]
pub fn whereabouts() -> Whereabouts {
    let (mut id, wait) = ([0; 16], nix::libc::timespec { tv_sec: 1, tv_nsec: 0 });
    // SAFETY: the call writes the 16 bytes of a UUID, and only reads the time.
    let is_told = unsafe { nix::libc::gethostuuid(id.as_mut_ptr(), &wait) } == 0;
    Whereabouts::of_machine(is_told.then(|| [&id, rustix::system::uname().nodename().to_bytes()].concat()))
}

#[cfg(not(target_os = "macos"))]
pub fn whereabouts() -> Whereabouts {
    let id = fs::read("/etc/machine-id").ok().filter(|id| !id.is_empty());
    let namespace = fs::read_link("/proc/self/ns/pid").ok();
    Whereabouts {
        machine: id.map(|id| [&id, rustix::system::uname().nodename().to_bytes()].concat()),
        boot: fs::read("/proc/sys/kernel/random/boot_id").ok(),
        namespace: namespace.map(|link| link.into_os_string().into_encoded_bytes()),
    }
}

/// Whether it is certain that no process has this id.
pub fn is_dead(id: u32) -> bool {
    let id = i32::try_from(id).ok().and_then(Pid::from_raw);
    id.is_some_and(|id| test_kill_process(id) == Err(Errno::SRCH))
}

/// Asks a child to tidy up and end. It may not.
pub fn ask_to_stop(child: &mut Child) {
    // Once it has been waited for, its id may be another's.
    if matches!(child.try_wait(), Ok(None)) {
        let _ = kill_process(Pid::from_child(child), Signal::TERM);
    }
}

/// The bytes that a child has written to files and sockets, where the system tells.
pub fn bytes_written_by(child: &Child) -> Option<u64> {
    let counts = fs::read_to_string(format!("/proc/{}/io", child.id())).ok()?;
    counts.lines().find_map(|line| line.strip_prefix("wchar: "))?.parse().ok()
}

/// This end of a child's standard input and output. Every system's has `Read` and `Write`, also by reference,
/// `try_clone`, `set_write_timeout` and `shutdown`.
pub type Socket = std::os::unix::net::UnixStream;

/// This end, and the child's standard input and output.
pub fn socket_pair() -> io::Result<(Socket, Stdio, Stdio)> {
    let (ours, theirs) = Socket::pair()?;
    Ok((ours, OwnedFd::from(theirs.try_clone()?).into(), OwnedFd::from(theirs).into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_full_sync_that_is_not_offered_gives_way_to_a_plain_one() {
        let after = |full: Errno| or_plain_sync(Err(full.into()), || Err(Errno::DQUOT.into())).unwrap_err();
        for refusal in [Errno::NOTSUP, Errno::INVAL, Errno::NOTTY] {
            assert_eq!(Errno::from_io_error(&after(refusal)), Some(Errno::DQUOT));
        }
        for failure in [Errno::IO, Errno::NOSPC] {
            assert_eq!(Errno::from_io_error(&after(failure)), Some(failure));
        }
    }
}
