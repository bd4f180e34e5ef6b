//! Threads, for the codecs that ask for them.

use crate::Error;
#[cfg(feature = "threads")]
use crate::system::ProcessMark;

const MAX_THREADS: usize = 1024;

/// The caller's thread, and perhaps a pool of others.
#[derive(Clone, Default)]
pub(crate) struct Workers {
    #[cfg(feature = "threads")]
    pool: Option<std::sync::Arc<Pool>>,
}

#[cfg(feature = "threads")]
struct Pool {
    threads: Option<rayon::ThreadPool>,
    handles: Vec<std::thread::JoinHandle<()>>,
    /// The process that has the threads. The child of a `fork` has none of them.
    owner: ProcessMark,
}

#[cfg(feature = "threads")]
impl Drop for Pool {
    fn drop(&mut self) {
        let parts = (self.threads.take(), std::mem::take(&mut self.handles));
        if self.owner.is_this_process() {
            // Once the threads are joined, a C host may unload the library.
            drop(parts.0);
            parts.1.into_iter().for_each(|handle| drop(handle.join()));
        } else {
            // Stopping the pool would wait for threads that this process does not have.
            std::mem::forget(parts);
        }
    }
}

impl Workers {
    pub(crate) fn new(threads: usize) -> Result<Self, Error> {
        match if threads == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { threads }
        {
            1 => Ok(Self::default()),
            _ if threads > MAX_THREADS => {
                Err(Error::ParameterTooLarge { name: "threads", limit: MAX_THREADS })
            }
            #[cfg(feature = "threads")]
            threads => {
                let mut pool = Pool { threads: None, handles: Vec::new(), owner: ProcessMark::new() };
                let builder =
                    rayon::ThreadPoolBuilder::new().num_threads(threads - 1).spawn_handler(|worker| {
                        pool.handles
                            .push(std::thread::Builder::new().name("srfc".into()).spawn(|| worker.run())?);
                        Ok(())
                    });
                pool.threads = Some(builder.build().map_err(|cause| Error::Threads(cause.to_string()))?);
                Ok(Self { pool: Some(std::sync::Arc::new(pool)) })
            }
            #[cfg(not(feature = "threads"))]
            _ => Err(Error::Threads("srfc was built without its `threads` feature".into())),
        }
    }

    #[cfg(feature = "threads")]
    fn pool(&self) -> Option<&rayon::ThreadPool> {
        self.pool.as_ref().filter(|pool| pool.owner.is_this_process())?.threads.as_ref()
    }

    /// How many threads [`each`](Self::each) runs on.
    pub(crate) fn count(&self) -> usize {
        #[cfg(feature = "threads")]
        if let Some(pool) = self.pool() {
            return pool.current_num_threads() + 1;
        }
        1
    }

    /// Calls `work` on every item. Each thread takes the next item when it is free. If any fail, the
    /// result is one of their errors.
    pub(crate) fn each<T: Send, E: Send>(
        &self,
        items: impl IntoIterator<Item = T, IntoIter: Send>,
        work: impl Fn(T) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        #[cfg(feature = "threads")]
        if let Some(pool) = self.pool() {
            let queue = std::sync::Mutex::new(items.into_iter());
            let drain = || std::iter::from_fn(|| queue.lock().ok()?.next()).try_for_each(&work);
            let mut outcomes: Vec<Result<(), E>> = (0..pool.current_num_threads()).map(|_| Ok(())).collect();
            let own = pool.in_place_scope(|scope| {
                outcomes.iter_mut().for_each(|outcome| scope.spawn(|_| *outcome = drain()));
                drain()
            });
            return outcomes.into_iter().try_for_each(|outcome| outcome).and(own);
        }
        items.into_iter().try_for_each(work)
    }
}
