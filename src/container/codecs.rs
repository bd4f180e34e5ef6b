//! The codecs of the sets that were read last. Drawing a graph and planning a decode take far longer than opening a
//! small set, so a process keeps a few. They hold nothing secret between calls.
//!
//! The lock is never waited for, so the child of a `fork` cannot hang on it.

use std::ops::Deref;
use std::sync::{Arc, RwLock};

use crate::{Backend, Codec, Error, Params};

const MOST_CODECS: usize = 8;
/// A codec whose plans have grown past this is not kept once its user is done.
const MOST_PLAN_BYTES: usize = 4 << 20;

/// Newest first.
struct Kept(RwLock<Vec<Arc<Codec>>>);

static KEPT: Kept = Kept(RwLock::new(Vec::new()));

/// A codec that other sets may be using too. It has no threads.
pub(super) struct SharedCodec {
    codec: Arc<Codec>,
    kept: &'static Kept,
}

impl SharedCodec {
    /// For the back end that [`Backend::detect`] picks now.
    pub(super) fn new(params: Params) -> Result<Self, Error> {
        KEPT.get(params)
    }
}

impl Kept {
    fn get(&'static self, params: Params) -> Result<SharedCodec, Error> {
        let backend = Backend::detect()?;
        let find = |codecs: &[Arc<Codec>]| {
            codecs.iter().find(|codec| *codec.params() == params && codec.backend() == backend).cloned()
        };
        if let Some(codec) = self.0.try_read().ok().and_then(|codecs| find(&codecs)) {
            return Ok(SharedCodec { codec, kept: self });
        }
        let codec = Arc::new(Codec::new(params)?);
        if let Ok(mut codecs) = self.0.try_write()
            && find(&codecs).is_none()
        {
            codecs.retain(|codec| !is_too_large(codec));
            codecs.truncate(MOST_CODECS - 1);
            codecs.insert(0, codec.clone());
        }
        Ok(SharedCodec { codec, kept: self })
    }
}

fn is_too_large(codec: &Codec) -> bool {
    codec.plan_bytes() > MOST_PLAN_BYTES
}

impl Deref for SharedCodec {
    type Target = Codec;

    fn deref(&self) -> &Codec {
        &self.codec
    }
}

impl Drop for SharedCodec {
    fn drop(&mut self) {
        if is_too_large(self)
            && let Ok(mut codecs) = self.kept.0.try_write()
        {
            codecs.retain(|codec| !is_too_large(codec));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Profile;

    fn is_kept(kept: &'static Kept, params: Params) -> bool {
        kept.0.read().unwrap().iter().any(|codec| *codec.params() == params)
    }

    #[test]
    fn the_latest_codecs_are_used_again_and_no_lock_is_waited_for() {
        static KEPT: Kept = Kept(RwLock::new(Vec::new()));
        let params = |seed| Profile::Default.params().with_seed(seed);
        let first = KEPT.get(params(0)).unwrap();
        assert!(Arc::ptr_eq(&first.codec, &KEPT.get(params(0)).unwrap().codec));

        let lock = KEPT.0.write().unwrap();
        assert!(!Arc::ptr_eq(&first.codec, &KEPT.get(params(0)).unwrap().codec));
        drop(lock);

        (1..=20).for_each(|seed| assert_eq!(KEPT.get(params(seed)).unwrap().params().seed, seed));
        assert_eq!(
            (0..=20).filter(|&seed| is_kept(&KEPT, params(seed))).collect::<Vec<_>>(),
            [13, 14, 15, 16, 17, 18, 19, 20]
        );
    }

    #[test]
    fn a_codec_with_large_plans_is_not_kept() {
        static KEPT: Kept = Kept(RwLock::new(Vec::new()));
        let params = Params::new(120, 255).with_eavesdropper(120, 0).with_global_parities(15);
        let codec = KEPT.get(params).unwrap();
        let mut shards: Vec<_> = codec.encode(b"abc").unwrap().into_iter().map(Some).collect();
        assert!(is_kept(&KEPT, params));
        for lost in 0..8 {
            shards[lost] = None;
            codec.decode(&shards, 3).unwrap();
        }
        drop(codec);
        assert!(!is_kept(&KEPT, params));
    }
}
