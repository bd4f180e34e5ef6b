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

pub(crate) use pages::Pages;

mod pages {
    use std::alloc::{Layout, alloc_zeroed, dealloc};
    use std::ptr::NonNull;

    /// A cache line.
    const ALIGNMENT: usize = 64;

    /// Bytes that start as zeros, on a cache line.
    pub(crate) struct Pages {
        start: NonNull<u8>,
        len: usize,
        is_mapped: bool,
    }

    // SAFETY: it owns its bytes, as a `Vec<u8>` does.
    unsafe impl Send for Pages {}
    // SAFETY: as for `Send`.
    unsafe impl Sync for Pages {}

    impl Default for Pages {
        fn default() -> Self {
            Self { start: NonNull::dangling(), len: 0, is_mapped: false }
        }
    }

    impl Pages {
        /// A mapping of their own, which core dumps leave out if the kernel agrees.
        ///
        /// Why not advise pages of the heap? They go back to the host, and the kernel does not say whether the host
        /// wanted them dumped, so the advice could not be taken back.
        #[cfg(target_os = "linux")]
        pub(crate) fn undumped(len: usize) -> Option<Self> {
            let start = super::map(len)?;
            // SAFETY: the advice covers only what was just mapped, and changes no byte and no access right.
            unsafe { libc::madvise(start.as_ptr().cast(), len, libc::MADV_DONTDUMP) };
            Some(Self { start, len, is_mapped: true })
        }

        #[cfg(not(target_os = "linux"))]
        pub(crate) fn undumped(len: usize) -> Option<Self> {
            Self::on_heap(len)
        }

        /// Bytes that are dumped if the host's heap is.
        pub(crate) fn on_heap(len: usize) -> Option<Self> {
            let layout = Layout::from_size_align(len, ALIGNMENT).ok().filter(|_| len > 0)?;
            // SAFETY: the layout is not empty.
            Some(Self { start: NonNull::new(unsafe { alloc_zeroed(layout) })?, len, is_mapped: false })
        }

        #[inline]
        pub(crate) fn bytes(&self) -> &[u8] {
            // SAFETY: these bytes are initialised, and belong to `self`.
            unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
        }

        #[inline]
        pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
            // SAFETY: as for `bytes`, and `self` is borrowed exclusively.
            unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
        }
    }

    impl Drop for Pages {
        fn drop(&mut self) {
            // SAFETY: the bytes go back to where they came from, with their length, and nothing borrows them.
            unsafe {
                if self.is_mapped {
                    #[cfg(target_os = "linux")]
                    libc::munmap(self.start.as_ptr().cast(), self.len);
                } else if self.len > 0 {
                    dealloc(self.start.as_ptr(), Layout::from_size_align_unchecked(self.len, ALIGNMENT));
                }
            }
        }
    }
}

/// New pages of zeros, for the caller to unmap.
#[cfg(target_os = "linux")]
fn map(len: usize) -> Option<std::ptr::NonNull<u8>> {
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new anonymous mapping touches no memory that is in use.
    let start = unsafe { libc::mmap(std::ptr::null_mut(), len, access, kind, -1, 0) };
    std::ptr::NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
}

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
                let start = crate::system::map(1)?.as_ptr();
                let page = Self(start.cast());
                page.flag().store(true, Ordering::Relaxed);
                // SAFETY: the advice covers only the page that was just mapped.
                let advised = unsafe { libc::madvise(start.cast(), 1, libc::MADV_WIPEONFORK) };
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
