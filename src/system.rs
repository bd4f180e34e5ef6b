//! What the library asks of the operating system: random bytes, pages that no core dump holds, and whether this is
//! still the same process.

use crate::Error;

/// Fills `bytes` from the kernel's generator.
///
/// It makes the system call itself. A fallback to `/dev/urandom` would keep a descriptor, and a daemon that
/// closes its descriptors and opens a file would then take its pads from that file.
#[cfg(target_os = "linux")]
pub(crate) fn fill_random(mut bytes: &mut [u8]) -> Result<(), Error> {
    while !bytes.is_empty() {
        // SAFETY: the kernel writes at most `bytes.len()` bytes, into a buffer that is borrowed exclusively.
        let written = unsafe { libc::syscall(libc::SYS_getrandom, bytes.as_mut_ptr(), bytes.len(), 0) };
        match usize::try_from(written) {
            Ok(written) if (1..=bytes.len()).contains(&written) => bytes = &mut bytes[written..],
            Ok(_) => return Err(Error::Randomness("getrandom gave no bytes".into())),
            Err(_) => {
                let cause = std::io::Error::last_os_error();
                if cause.kind() != std::io::ErrorKind::Interrupted {
                    return Err(Error::Randomness(format!("getrandom failed: {cause}")));
                }
            }
        }
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn fill_random(bytes: &mut [u8]) -> Result<(), Error> {
    getrandom::fill(bytes).map_err(|cause| Error::Randomness(cause.to_string()))
}

/// The unit in which memory is left out of core dumps.
#[cfg(target_os = "linux")]
pub(crate) fn page_len() -> usize {
    // SAFETY: it takes no pointer.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(4096)
}

/// Says whether core dumps hold these whole pages. Where the kernel refuses, they stay as they were.
#[cfg(target_os = "linux")]
pub(crate) fn set_dumped(pages: &mut [u8], dumped: bool) {
    let advice = if dumped { libc::MADV_DODUMP } else { libc::MADV_DONTDUMP };
    // SAFETY: this advice changes no byte and no access right.
    unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), advice) };
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn page_len() -> usize {
    64
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn set_dumped(_pages: &mut [u8], _dumped: bool) {}

#[cfg(feature = "threads")]
pub(crate) use process::ProcessMark;

#[cfg(feature = "threads")]
mod process {
    /// Tells the process that made it from every copy that `fork` or `clone` makes.
    ///
    /// The process id alone cannot: a child in a new PID namespace may have its parent's.
    pub(crate) struct ProcessMark {
        id: u32,
        #[cfg(target_os = "linux")]
        page: Option<page::WipedOnFork>,
    }

    impl ProcessMark {
        pub(crate) fn new() -> Self {
            Self {
                id: std::process::id(),
                #[cfg(target_os = "linux")]
                page: page::WipedOnFork::new(),
            }
        }

        pub(crate) fn is_this_process(&self) -> bool {
            #[cfg(target_os = "linux")]
            if self.page.as_ref().is_some_and(page::WipedOnFork::is_wiped) {
                return false;
            }
            // An emulator may accept the advice for the page and ignore it, so the id counts too.
            self.id == std::process::id()
        }
    }

    #[cfg(target_os = "linux")]
    mod page {
        use std::sync::atomic::{AtomicBool, Ordering};

        /// A flag on a page of its own, which the kernel zeroes in a child. It needs Linux 4.14.
        pub(super) struct WipedOnFork(*const AtomicBool);

        // SAFETY: the page belongs to this value, and is only reached through an atomic.
        unsafe impl Send for WipedOnFork {}
        // SAFETY: as for `Send`.
        unsafe impl Sync for WipedOnFork {}

        impl WipedOnFork {
            pub(super) fn new() -> Option<Self> {
                let access = libc::PROT_READ | libc::PROT_WRITE;
                let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
                // SAFETY: a new anonymous mapping touches no memory that is in use.
                let start = unsafe { libc::mmap(std::ptr::null_mut(), 1, access, kind, -1, 0) };
                if start == libc::MAP_FAILED {
                    return None;
                }
                let page = Self(start.cast());
                page.flag().store(true, Ordering::Relaxed);
                // SAFETY: the advice covers only the page that was just mapped.
                let advised = unsafe { libc::madvise(start, 1, libc::MADV_WIPEONFORK) };
                (advised == 0).then_some(page)
            }

            pub(super) fn is_wiped(&self) -> bool {
                !self.flag().load(Ordering::Relaxed)
            }

            fn flag(&self) -> &AtomicBool {
                // SAFETY: the page is mapped until `drop`, and its first byte is only ever 0 or 1.
                unsafe { &*self.0 }
            }
        }

        impl Drop for WipedOnFork {
            fn drop(&mut self) {
                // SAFETY: `new` mapped this page, and no reference to it outlives `self`.
                unsafe { libc::munmap(self.0.cast_mut().cast(), 1) };
            }
        }
    }
}
