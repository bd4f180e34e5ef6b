//! Windows 10 and later. `docs/windows.md` says what a user sees of the differences.

mod paths;
mod pipes;

use std::ffi::{OsStr, OsString, c_void};
use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, PipeReader, PipeWriter};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::{AsHandle, AsRawHandle, FromRawHandle, IntoRawHandle, OwnedHandle};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::ptr::{null, null_mut};
use std::time::Duration;

pub use paths::{check_file_name, exact_path, link_target, real_path};
pub use pipes::Socket;
use windows_sys::Win32::Foundation::*;
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::*;
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::IO::DeviceIoControl;
use windows_sys::Win32::System::Ioctl::FSCTL_SET_SPARSE;
use windows_sys::Win32::System::Pipes::CreatePipe;
use windows_sys::Win32::System::Registry::{HKEY_LOCAL_MACHINE, RRF_RT_REG_SZ, RegGetValueW};
use windows_sys::Win32::System::SystemServices::FILE_PERSISTENT_ACLS;
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, GetProcessIoCounters, IO_COUNTERS, OpenProcess, OpenProcessToken, PROCESS_SYNCHRONIZE,
    WaitForSingleObject,
};
use windows_sys::Win32::System::WindowsProgramming::{DRIVE_REMOTE, GetComputerNameW};
use windows_sys::core::BOOL;

use super::{FileKind, Status, Whereabouts, retry};

const SHARE_ALL: u32 = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

fn check(succeeded: BOOL) -> io::Result<()> {
    if succeeded != 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Text as Windows takes it, with a zero at its end.
fn wide(text: impl AsRef<OsStr>) -> io::Result<Vec<u16>> {
    let mut units: Vec<u16> = text.as_ref().encode_wide().collect();
    if units.contains(&0) {
        return Err(error(ERROR_INVALID_NAME));
    }
    units.push(0);
    Ok(units)
}

/// # Safety
///
/// `handle` is what a call has just returned: a new handle that nothing else owns, or a mark of failure.
unsafe fn owned(handle: HANDLE) -> io::Result<OwnedHandle> {
    if handle.is_null() || handle == INVALID_HANDLE_VALUE {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the caller has promised this.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

// Errors.

fn error(code: WIN32_ERROR) -> io::Error {
    io::Error::from_raw_os_error(code as i32)
}

fn is_one_of(cause: &io::Error, codes: &[WIN32_ERROR]) -> bool {
    cause.raw_os_error().is_some_and(|code| codes.contains(&(code as u32)))
}

/// The system's own error for a name that is not there.
pub fn not_found() -> io::Error {
    error(ERROR_FILE_NOT_FOUND)
}

/// Whether an error says that the stored bytes are bad, and not that they could not be asked for.
pub fn is_bad_medium(cause: &io::Error) -> bool {
    is_one_of(cause, &[ERROR_CRC, ERROR_SECTOR_NOT_FOUND, ERROR_FILE_CORRUPT, ERROR_DATA_CHECKSUM_ERROR])
}

/// Whether an error says that there is no file at the end of a link.
pub fn leads_nowhere(cause: &io::Error) -> bool {
    is_one_of(cause, &[ERROR_FILE_NOT_FOUND, ERROR_PATH_NOT_FOUND, ERROR_CANT_RESOLVE_FILENAME])
}

/// What the user can do about an error, if the system's words do not say.
pub fn advice(cause: &io::Error) -> Option<String> {
    is_one_of(cause, &[ERROR_FILE_TOO_LARGE]).then(|| "a disk with FAT32 takes no file of 4 GiB".into())
}

/// A process may have millions of handles.
pub fn most_open_files() -> Option<u64> {
    None
}

/// Tries again while a name may be busy. A virus scanner opens each new file for a moment, and on FAT a removed file
/// keeps its name until all have closed it. Windows calls both "access denied", so a true refusal takes this long too.
pub fn when_free<T>(attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    let may_pass = [ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_DELETE_PENDING];
    retry(Duration::from_secs(2), |cause| is_one_of(cause, &may_pass), attempt)
}

// Names, and what they stand for.

/// The variable that sets the folder for temporary files.
pub const TEMPORARY_FOLDER: &str = "TMP";

/// NTFS can replace a file that is open, but FAT, exFAT and most network shares cannot.
pub const REPLACES_OPEN_FILES: bool = false;

/// The way back from `OsStr::as_encoded_bytes`, for bytes that were cut and joined only beside ASCII. Half a surrogate
/// pair is lost, as it would be in rclone.
pub fn os_string(bytes: &[u8]) -> OsString {
    String::from_utf8_lossy(bytes).into_owned().into()
}

/// Opens a file or a folder with just these rights. With none, it can be asked about.
fn open_with(rights: u32, flags: u32, path: &Path) -> io::Result<File> {
    File::options().access_mode(rights).custom_flags(FILE_FLAG_BACKUP_SEMANTICS | flags).open(path)
}

fn status_of_device(kind: FileKind) -> Status {
    Status { kind, len: 0, id: None, modified: 0, changed: 0 }
}

/// Whether it is a file, a folder or a disk, and not a pipe or a console.
fn is_on_disk(file: &File) -> bool {
    file_type(file) == FILE_TYPE_DISK
}

fn file_type(file: &File) -> u32 {
    // SAFETY: the handle is open.
    unsafe { GetFileType(file.as_raw_handle()) }
}

pub fn status_of(file: &File) -> io::Result<Status> {
    match file_type(file) {
        FILE_TYPE_PIPE => return Ok(status_of_device(FileKind::Pipe)),
        FILE_TYPE_CHAR => return Ok(status_of_device(FileKind::CharacterDevice)),
        _ => {}
    }
    let (mut facts, mut times) = (BY_HANDLE_FILE_INFORMATION::default(), FILE_BASIC_INFO::default());
    // SAFETY: the handle is open, and `facts` is the structure that the call fills.
    match check(unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut facts) }) {
        Err(cause) if is_not_offered(&cause) || is_one_of(&cause, &[ERROR_INVALID_HANDLE]) => {
            return Ok(status_of_device(FileKind::Disk));
        }
        outcome => outcome?,
    }
    // SAFETY: the handle is open, and the buffer has the type and size that go with `FileBasicInfo`. Where the call
    // fails, the time stays 0.
    unsafe {
        let size = size_of_val(&times) as u32;
        GetFileInformationByHandleEx(file.as_raw_handle(), FileBasicInfo, (&raw mut times).cast(), size)
    };
    let whole = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
    let is_folder = facts.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY != 0;
    Ok(Status {
        kind: if is_folder { FileKind::Folder } else { FileKind::File },
        len: whole(facts.nFileSizeHigh, facts.nFileSizeLow),
        id: Some((facts.dwVolumeSerialNumber.into(), whole(facts.nFileIndexHigh, facts.nFileIndexLow))),
        modified: whole(facts.ftLastWriteTime.dwHighDateTime, facts.ftLastWriteTime.dwLowDateTime).into(),
        changed: times.ChangeTime.into(),
    })
}

/// It follows links. A device is known by its name, since opening a pipe would use it up.
pub fn status_at(path: &Path) -> io::Result<Status> {
    match paths::device(path) {
        Some(kind) => Ok(status_of_device(kind)),
        None => status_of(&open_with(0, 0, path)?),
    }
}

/// No folder holds a pipe.
pub fn is_pipe(_file: &Metadata) -> bool {
    false
}

/// Whether `path` itself, and not a link there, is still a name of `file`.
pub fn is_named(file: &File, path: &Path) -> io::Result<bool> {
    let own = status_of(file)?.id;
    let named = open_with(0, FILE_FLAG_OPEN_REPARSE_POINT, path).and_then(|named| status_of(&named));
    Ok(named.is_ok_and(|named| named.id == own))
}

/// No file stands for it.
pub fn is_the_kernels_generator(_device: &File) -> bool {
    false
}

// The standard streams. A `File` passes bytes as they are: only the C library translates line ends.

pub fn standard_input() -> io::Result<File> {
    io::stdin().as_handle().try_clone_to_owned().map(File::from)
}

/// The file that standard output writes to, with every link followed.
pub fn path_of_standard_output() -> Option<PathBuf> {
    let output = duplicate(1).ok().filter(is_on_disk)?;
    let mut path = vec![0; 1 << 15];
    // SAFETY: the handle is open, and the call writes no more units than it is told that there are.
    let len = unsafe { GetFinalPathNameByHandleW(output.as_raw_handle(), path.as_mut_ptr(), 1 << 15, 0) };
    let path = path.get(..len as usize).filter(|path| !path.is_empty())?;
    Some(<OsString as std::os::windows::ffi::OsStringExt>::from_wide(path).into())
}

/// Descriptors have no names here.
pub fn descriptor_named(_folder: &Path, _name: &OsStr) -> Option<i32> {
    None
}

/// A descriptor to write to. There is only 1, standard output.
pub fn duplicate(number: i32) -> io::Result<File> {
    match number {
        1 => io::stdout().as_handle().try_clone_to_owned().map(File::from),
        _ => Err(error(ERROR_INVALID_HANDLE)),
    }
}

// Reading.

/// Others may still write, rename and remove the file. It waits a little for one who does not allow the same.
pub fn open_to_read(path: &Path) -> io::Result<File> {
    let is_busy = |cause: &io::Error| is_one_of(cause, &[ERROR_SHARING_VIOLATION]);
    retry(Duration::from_secs(2), is_busy, || File::open(path))
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

// Who may read.

/// Memory that Windows has allocated for the caller.
struct Local(*mut c_void);

impl Drop for Local {
    fn drop(&mut self) {
        // SAFETY: the pointer is null or came from `LocalAlloc`, and is not used again.
        unsafe { LocalFree(self.0) };
    }
}

/// An account as text, such as `S-1-5-21-…`.
///
/// # Safety
///
/// `account` points to a valid SID.
unsafe fn account_in_words(account: PSID) -> io::Result<String> {
    let mut text = null_mut();
    // SAFETY: the SID is valid. On success `text` is a string that ends in a zero, for the caller to free.
    unsafe {
        check(ConvertSidToStringSidW(account, &mut text))?;
        let _freed = Local(text.cast());
        let len = (0..).take_while(|&at| *text.add(at) != 0).count();
        Ok(String::from_utf16_lossy(std::slice::from_raw_parts(text, len)))
    }
}

/// The account that this process runs as.
fn user() -> io::Result<String> {
    // Aligned for pointers, and larger than a `TOKEN_USER` with the longest SID behind it.
    let mut answer = [0usize; 32];
    let (mut token, mut len) = (null_mut(), size_of_val(&answer) as u32);
    // SAFETY: the token is new, and is open for the query, which writes at most `len` bytes. They start with a
    // `TOKEN_USER`, whose SID lies in `answer` too.
    unsafe {
        check(OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token))?;
        let token = owned(token)?;
        check(GetTokenInformation(
            token.as_raw_handle(),
            TokenUser,
            answer.as_mut_ptr().cast(),
            len,
            &mut len,
        ))?;
        account_in_words((*answer.as_ptr().cast::<TOKEN_USER>()).User.Sid)
    }
}

/// Whether the process has an administrator's rights now, as an elevated one and the system have.
fn is_administrator() -> bool {
    let mut group = [0u32; SECURITY_MAX_SID_SIZE as usize / 4];
    let (mut len, mut is_member) = (size_of_val(&group) as u32, 0);
    let group = group.as_mut_ptr().cast();
    // SAFETY: the first call writes a SID of at most `len` bytes, which the second reads only if that succeeded.
    unsafe {
        CreateWellKnownSid(WinBuiltinAdministratorsSid, null_mut(), group, &mut len) != 0
            && CheckTokenMembership(null_mut(), group, &mut is_member) != 0
            && is_member != 0
    }
}

/// Whether a path lies on another machine.
fn is_on_a_share(path: &Path) -> io::Result<bool> {
    let Some(root) = paths::drive(path) else { return Ok(paths::is_unc(path)) };
    // SAFETY: the string ends in a zero.
    Ok(unsafe { GetDriveTypeW(wide(root)?.as_ptr()) } == DRIVE_REMOTE)
}

/// A security descriptor that takes nothing from the folder above. It admits the owner and `accounts`, and as on Unix
/// those who could take the file anyway: the system and the administrators.
fn only_for(accounts: &[String], kind: FileKind) -> io::Result<Local> {
    let handed_down = if kind == FileKind::Folder { "OICI" } else { "" };
    let all = ["OW", "SY", "BA"].into_iter().chain(accounts.iter().map(String::as_str));
    let entries: String = all.map(|account| format!("(A;{handed_down};FA;;;{account})")).collect();
    let (text, mut descriptor) = (wide(format!("D:P{entries}"))?, Local(null_mut()));
    // SAFETY: the text ends in a zero, and `descriptor` frees what the call allocates.
    check(unsafe {
        ConvertStringSecurityDescriptorToSecurityDescriptorW(
            text.as_ptr(),
            SDDL_REVISION_1,
            &mut descriptor.0,
            null_mut(),
        )
    })?;
    Ok(descriptor)
}

/// Calls `make` with a path and the attributes that make it private from its first moment.
fn privately<T>(
    path: &Path,
    kind: FileKind,
    make: impl FnOnce(&[u16], &SECURITY_ATTRIBUTES) -> io::Result<T>,
) -> io::Result<T> {
    let path = exact_path(path);
    // What an elevated process makes is owned by the administrators, so the user is named too. But a server may know
    // the user by another account, and refuse this one.
    let accounts = if is_on_a_share(&path)? { vec![] } else { vec![user()?] };
    let descriptor = only_for(&accounts, kind)?;
    let attributes = SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        lpSecurityDescriptor: descriptor.0,
        bInheritHandle: 0,
    };
    make(&wide(path)?, &attributes)
}

/// Makes a folder and those above it, for the user alone.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    let path = exact_path(path);
    let missing: Vec<&Path> = path.ancestors().take_while(|folder| !folder.is_dir()).collect();
    for folder in missing.into_iter().rev() {
        // A drive or a share that is not there cannot be made. Asking about it gives the better error.
        if folder.parent().is_none() {
            return Err(folder.metadata().err().unwrap_or_else(|| error(ERROR_DIRECTORY)));
        }
        match privately(folder, FileKind::Folder, |path, access| {
            // SAFETY: the path ends in a zero, and the attributes are valid for the call.
            check(unsafe { CreateDirectoryW(path.as_ptr(), access) })
        }) {
            Err(_) if folder.is_dir() => {}
            outcome => outcome?,
        }
    }
    Ok(())
}

fn create(path: &Path, rights: u32, flags: u32) -> io::Result<File> {
    let flags = flags | FILE_FLAG_OPEN_REPARSE_POINT;
    privately(path, FileKind::File, |path, access| {
        // SAFETY: the path ends in a zero, the attributes are valid for the call, and the handle is new.
        unsafe { owned(CreateFileW(path.as_ptr(), rights, SHARE_ALL, access, CREATE_NEW, flags, null_mut())) }
    })
    .map(File::from)
}

/// Makes a file that only the user can read, and opens it for writing. It fails if the name is taken.
pub fn create_private(path: &Path) -> io::Result<File> {
    create(path, GENERIC_WRITE | FILE_READ_ATTRIBUTES | DELETE, 0)
}

/// The same for a file that is read too, and is gone when it is closed.
pub fn create_temporary(path: &Path) -> io::Result<File> {
    create(path, GENERIC_READ | GENERIC_WRITE | DELETE, FILE_FLAG_DELETE_ON_CLOSE)
}

/// Whether its file system keeps access lists. One that does not say is given the benefit of the doubt.
fn has_access_lists(file: &File) -> bool {
    let (handle, mut flags) = (file.as_raw_handle(), 0);
    // SAFETY: the handle is open, and nothing but the flags is asked for.
    let told = unsafe {
        GetVolumeInformationByHandleW(
            handle,
            null_mut(),
            0,
            null_mut(),
            null_mut(),
            &mut flags,
            null_mut(),
            0,
        )
    };
    told == 0 || flags & FILE_PERSISTENT_ACLS != 0
}

/// What is wrong with a new file, if its file system could not make it private.
pub fn why_not_private(file: &File) -> io::Result<Option<String>> {
    Ok((!has_access_lists(file)).then(|| "its file system has no access lists".into()))
}

/// A part of the security descriptor of a file or folder, in one aligned block.
fn security_of(path: &Path, part: OBJECT_SECURITY_INFORMATION) -> io::Result<Vec<usize>> {
    // An access list has at most 64 KiB.
    let mut descriptor = vec![0usize; (65 << 10) / size_of::<usize>()];
    let (path, mut len) = (wide(exact_path(path))?, size_of_val(&descriptor[..]) as u32);
    // SAFETY: the path ends in a zero, and the call writes at most `len` bytes.
    check(unsafe { GetFileSecurityW(path.as_ptr(), part, descriptor.as_mut_ptr().cast(), len, &mut len) })?;
    Ok(descriptor)
}

/// # Safety
///
/// `descriptor` points to a valid security descriptor.
unsafe fn set_access_list(file: &File, descriptor: PSECURITY_DESCRIPTOR) -> io::Result<()> {
    // The right to do this is asked for only now, since a share may let a user write files and not have it.
    // SAFETY: the first handle is open and the second is new. The caller has promised the rest.
    unsafe {
        let file = owned(ReOpenFile(file.as_raw_handle(), READ_CONTROL | WRITE_DAC, SHARE_ALL, 0))?;
        check(SetKernelObjectSecurity(file.as_raw_handle(), DACL_SECURITY_INFORMATION, descriptor))
    }
}

/// Lets those read `file` who may read `model`.
pub fn copy_access(model: &Path, file: &File) -> io::Result<()> {
    if !has_access_lists(file) {
        return Ok(());
    }
    let mut descriptor = security_of(model, DACL_SECURITY_INFORMATION)?;
    // SAFETY: Windows has just written the descriptor.
    unsafe { set_access_list(file, descriptor.as_mut_ptr().cast()) }
}

/// If the user is an administrator, admits the owner of `folder` to `file`.
pub fn give_to_owner_of(folder: &Path, file: &File) -> io::Result<()> {
    if !is_administrator() || !has_access_lists(file) || is_on_a_share(&exact_path(folder))? {
        return Ok(());
    }
    let mut descriptor = security_of(folder, OWNER_SECURITY_INFORMATION)?;
    let (mut owner, mut is_default) = (null_mut(), 0);
    // SAFETY: Windows has just written the descriptor. The owner is null, or a SID within it.
    let owner = unsafe {
        check(GetSecurityDescriptorOwner(descriptor.as_mut_ptr().cast(), &mut owner, &mut is_default))?;
        if owner.is_null() { String::new() } else { account_in_words(owner)? }
    };
    // The accounts of a machine, a domain or Entra start so. A built-in group, such as Users, must not be admitted.
    let is_an_account = ["S-1-5-21-", "S-1-12-1-"].iter().any(|start| owner.starts_with(start));
    let user = user()?;
    if !is_an_account || owner == user {
        return Ok(());
    }
    let descriptor = only_for(&[user, owner], FileKind::File)?;
    // SAFETY: Windows has just made the descriptor.
    unsafe { set_access_list(file, descriptor.0) }
}

/// Fails if it is known that nothing can be written in this folder.
pub fn check_writable(folder: &Path) -> io::Result<()> {
    match open_with(FILE_ADD_FILE, 0, folder) {
        Err(cause) if is_one_of(&cause, &[ERROR_ACCESS_DENIED, ERROR_WRITE_PROTECT]) => Err(cause),
        _ => Ok(()),
    }
}

// Writing.

fn is_not_offered(cause: &io::Error) -> bool {
    is_one_of(cause, &[ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED, ERROR_INVALID_PARAMETER])
}

/// Has the system remove a file of [`create_private`] when it is closed, even by a kill, or takes that back.
pub fn remove_when_closed(file: &File, remove: bool) -> io::Result<()> {
    let wish = FILE_DISPOSITION_INFO { DeleteFile: remove };
    let size = size_of_val(&wish) as u32;
    // SAFETY: the handle is open, and the buffer has the type and size that go with `FileDispositionInfo`.
    check(unsafe {
        SetFileInformationByHandle(file.as_raw_handle(), FileDispositionInfo, (&raw const wish).cast(), size)
    })
}

/// Lets the parts of a file that are never written take no room. Where that fails, they are stored as zeros.
pub fn allow_holes(file: &File) {
    let mut written = 0;
    // SAFETY: the handle is open and synchronous, and this request needs no buffer.
    unsafe {
        DeviceIoControl(
            file.as_raw_handle(),
            FSCTL_SET_SPARSE,
            null(),
            0,
            null_mut(),
            0,
            &mut written,
            null_mut(),
        )
    };
}

/// Makes what was written durable, by `FlushFileBuffers`. That fails for a console, and waits for a pipe's reader.
pub fn sync(file: &File) -> io::Result<()> {
    match if is_on_disk(file) { file.sync_all() } else { Ok(()) } {
        Err(cause) if is_not_offered(&cause) => Ok(()),
        outcome => outcome,
    }
}

/// Syncs and closes.
pub fn close(file: File) -> io::Result<()> {
    sync(&file)?;
    // SAFETY: the handle is taken out of the file, so it is closed once.
    check(unsafe { CloseHandle(file.into_raw_handle()) })
}

/// The system's own words say enough.
pub fn explain_write(cause: io::Error) -> io::Error {
    cause
}

/// Syncs by name. That takes the right to write or to append. With neither, the system has to be left to do it in its
/// own time.
fn sync_at(path: &Path) -> io::Result<()> {
    let is_refusal = |cause: &io::Error| is_one_of(cause, &[ERROR_ACCESS_DENIED, ERROR_WRITE_PROTECT]);
    let is_busy = |cause: &io::Error| is_one_of(cause, &[ERROR_SHARING_VIOLATION]);
    for right in [FILE_WRITE_DATA, FILE_APPEND_DATA] {
        match retry(Duration::from_secs(2), is_busy, || sync(&open_with(right, 0, path)?)) {
            Err(cause) if is_refusal(&cause) => {}
            outcome => return outcome,
        }
    }
    Ok(())
}

/// Makes the bytes of a file durable that someone else has written.
pub fn sync_file(path: &Path) -> io::Result<()> {
    sync_at(path)
}

/// Makes the changes of names in a folder durable. Microsoft's [MS-FSA] promises that for a flush of a folder, under
/// "Server Requests Flushing Cached Data".
///
/// [MS-FSA]: https://learn.microsoft.com/openspecs/windows_protocols/ms-fsa/
pub fn sync_folder(path: &Path) -> io::Result<()> {
    sync_at(path)
}

/// Without `replace`, it fails with `AlreadyExists` if `to` is taken. It returns when the new name is on the disk.
pub fn rename(from: &Path, to: &Path, replace: bool) -> io::Result<()> {
    let (old, new) = (wide(exact_path(from))?, wide(exact_path(to))?);
    let flags = MOVEFILE_WRITE_THROUGH | if replace { MOVEFILE_REPLACE_EXISTING } else { 0 };
    // SAFETY: both paths end in a zero.
    match check(unsafe { MoveFileExW(old.as_ptr(), new.as_ptr(), flags) }) {
        // The standard library knows the newer call with which NTFS replaces a file that a reader has open.
        Err(cause) if replace && is_one_of(&cause, &[ERROR_ACCESS_DENIED]) => {
            even_if_read_only(to, || fs::rename(from, to))
        }
        outcome => outcome,
    }
}

pub fn remove_file(path: &Path) -> io::Result<()> {
    even_if_read_only(path, || fs::remove_file(path))
}

/// On FAT and on shares, a file that is marked read-only can be neither removed nor replaced. It keeps the mark if
/// clearing that does not help.
fn even_if_read_only(path: &Path, remove: impl Fn() -> io::Result<()>) -> io::Result<()> {
    let cause = match remove() {
        Err(cause) if is_one_of(&cause, &[ERROR_ACCESS_DENIED]) => cause,
        outcome => return outcome,
    };
    let marked = path.symlink_metadata().ok().filter(Metadata::is_file).map(|file| file.permissions());
    let Some(marked) = marked.filter(fs::Permissions::readonly) else { return Err(cause) };
    let mut cleared = marked.clone();
    #[allow(clippy::permissions_set_readonly_false, reason = "on Windows it admits nobody new")]
    cleared.set_readonly(false);
    fs::set_permissions(path, cleared).or(Err(cause))?;
    remove().inspect_err(|_| drop(fs::set_permissions(path, marked)))
}

/// Whether the file is open, so that its name may outlast its removal.
pub fn is_in_use(path: &Path) -> bool {
    let alone = File::options()
        .access_mode(DELETE)
        .share_mode(0)
        .custom_flags(FILE_FLAG_OPEN_REPARSE_POINT)
        .open(path);
    alone.is_err_and(|cause| is_one_of(&cause, &[ERROR_SHARING_VIOLATION]))
}

// Locks.

/// How to open a lock's file. It may be anything that the place's owner likes, so no link is followed.
pub fn lock_options() -> OpenOptions {
    let mut options = File::options();
    options.custom_flags(FILE_FLAG_OPEN_REPARSE_POINT);
    options
}

/// Where this machine's own locks are kept, and where if that fails.
pub fn lock_folders() -> (Option<PathBuf>, PathBuf) {
    let at_home = std::env::home_dir().map(|home| home.join(r"AppData\Local\srfc\locks"));
    (at_home, std::env::temp_dir().join("srfc-locks"))
}

// Processes.

/// The id that Windows got when it was installed, and the machine's name, since a copied disk keeps the id.
fn machine() -> io::Result<Vec<u8>> {
    let (key, value) = (wide(r"SOFTWARE\Microsoft\Cryptography")?, wide("MachineGuid")?);
    let (mut id, mut name) = ([0u16; 64], [0u16; 64]);
    let (mut id_bytes, mut name_units) = (size_of_val(&id) as u32, name.len() as u32);
    // SAFETY: the strings end in a zero, and the call writes at most `id_bytes` bytes.
    let code = unsafe {
        RegGetValueW(
            HKEY_LOCAL_MACHINE,
            key.as_ptr(),
            value.as_ptr(),
            RRF_RT_REG_SZ,
            null_mut(),
            id.as_mut_ptr().cast(),
            &mut id_bytes,
        )
    };
    if code != ERROR_SUCCESS {
        return Err(error(code));
    }
    // SAFETY: the call writes at most `name_units` units.
    check(unsafe { GetComputerNameW(name.as_mut_ptr(), &mut name_units) })?;
    Ok(id.iter().chain(&name).flat_map(|unit| unit.to_le_bytes()).collect())
}

pub fn whereabouts() -> Whereabouts {
    Whereabouts::of_machine(machine().ok())
}

/// Whether it is certain that no process has this id.
pub fn is_dead(id: u32) -> bool {
    // SAFETY: the handle is new.
    match unsafe { owned(OpenProcess(PROCESS_SYNCHRONIZE, 0, id)) } {
        // A process that has ended keeps its id while anyone has a handle to it.
        // SAFETY: the handle is open.
        Ok(process) => (unsafe { WaitForSingleObject(process.as_raw_handle(), 0) }) == WAIT_OBJECT_0,
        Err(cause) => is_one_of(&cause, &[ERROR_INVALID_PARAMETER]),
    }
}

/// Windows has no way to ask one process of a console. A child has to notice that its input has ended.
pub fn ask_to_stop(_child: &mut Child) {}

/// The bytes that a child has written to files and sockets. Sockets count as "other" transfers, in both directions.
pub fn bytes_written_by(child: &Child) -> Option<u64> {
    let mut counts = IO_COUNTERS::default();
    // SAFETY: the handle is open, and `counts` is the structure that the call fills.
    check(unsafe { GetProcessIoCounters(child.as_raw_handle(), &mut counts) }).ok()?;
    Some(counts.WriteTransferCount.saturating_add(counts.OtherTransferCount))
}

/// The standard library's pipe holds only 4 KiB.
fn roomy_pipe() -> io::Result<(PipeReader, PipeWriter)> {
    let (mut reader, mut writer) = (null_mut(), null_mut());
    // SAFETY: on success both handles are new.
    unsafe {
        check(CreatePipe(&mut reader, &mut writer, null(), pipes::ROOM as u32))?;
        Ok((owned(reader)?.into(), owned(writer)?.into()))
    }
}

/// This end, and the child's standard input and output.
pub fn socket_pair() -> io::Result<(Socket, Stdio, Stdio)> {
    let ((input, to_child), (from_child, output)) = (roomy_pipe()?, roomy_pipe()?);
    Ok((Socket::new(from_child, to_child)?, input.into(), output.into()))
}

#[cfg(test)]
mod tests {
    use windows_sys::Win32::Security::Authorization::ConvertSecurityDescriptorToStringSecurityDescriptorW;

    use super::*;

    /// Such as `D:P(A;;FA;;;SY)`.
    fn access_list(path: &Path) -> String {
        let mut descriptor = security_of(path, DACL_SECURITY_INFORMATION).unwrap();
        let (mut text, mut len) = (null_mut(), 0);
        // SAFETY: the descriptor is valid, and the call gives a string of `len` units for the caller to free.
        unsafe {
            let descriptor = descriptor.as_mut_ptr().cast();
            check(ConvertSecurityDescriptorToStringSecurityDescriptorW(
                descriptor,
                SDDL_REVISION_1,
                DACL_SECURITY_INFORMATION,
                &mut text,
                &mut len,
            ))
            .unwrap();
            let _freed = Local(text.cast());
            String::from_utf16_lossy(std::slice::from_raw_parts(text, len as usize))
        }
    }

    #[test]
    fn a_private_file_admits_nobody_else_until_it_takes_after_a_public_one() {
        let folder = tempfile::tempdir().unwrap();
        let [public, private, inner] = ["public", "private", r"a\b"].map(|name| folder.path().join(name));
        let (model, for_all) =
            (File::create(&public).unwrap(), only_for(&["WD".into()], FileKind::File).unwrap());
        // SAFETY: Windows has just made the descriptor.
        unsafe { set_access_list(&model, for_all.0) }.unwrap();
        // Everyone, Users, and Authenticated Users.
        let admits_others =
            |path: &Path| [";WD)", ";BU)", ";AU)"].iter().any(|it| access_list(path).contains(it));

        let file = create_private(&private).unwrap();
        create_private_folder(&inner).unwrap();
        give_to_owner_of(folder.path(), &file).unwrap();
        for path in [&private, &inner, inner.parent().unwrap()] {
            assert!(!admits_others(path), "{}", access_list(path));
        }
        copy_access(&public, &file).unwrap();
        assert!(admits_others(&private), "{}", access_list(&private));
    }
}
