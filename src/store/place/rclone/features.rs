//! What rclone says that a remote can do.

use super::json::Object;

#[derive(Clone, Copy, Default)]
pub struct Features {
    /// An upload can start before its length is known. If not, rclone would keep it on the local disk.
    pub takes_any_length: bool,
    /// It is an object store, where a file appears whole or not at all.
    pub uploads_whole: bool,
    /// It wraps another remote, and may store one file as several.
    pub is_a_wrapper: bool,
    /// A rename that fails or is stopped may destroy the file. `chunker` moves its pieces one by one, and removes them
    /// if that fails. Nothing shows whether a wrapper has a `chunker` within it.
    pub renames_in_pieces: bool,
}

impl Features {
    /// Reads what `rclone backend features` prints. What that leaves in doubt is taken to be false.
    pub fn parse(output: &[u8]) -> Self {
        let Some(all) = Object::parse(output).and_then(|report| report.into_field("Features")) else {
            return Self::default();
        };
        let is_a_wrapper = all.is_true("Overlay") || all.is_true("UnWrap");
        // An older rclone does not report partial uploads, and a wrapper may not pass them on. Then real folders give
        // away a file server, such as SMB, whose shares rclone counts as buckets.
        let is_told = all.has("PartialUploads") && !is_a_wrapper;
        let may_be_partial =
            all.is_true("PartialUploads") || !is_told && all.is_true("CanHaveEmptyDirectories");
        Self {
            takes_any_length: all.is_true("PutStream"),
            uploads_whole: all.is_true("BucketBased") && !may_be_partial,
            is_a_wrapper,
            renames_in_pieces: is_a_wrapper && all.is_true("Move"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_object_store_uploads_whole() {
        for (remote, features, is_whole) in [
            ("S3", r#""BucketBased":true,"PartialUploads":false"#, true),
            (
                "S3 with markers",
                r#""BucketBased":true,"PartialUploads":false,"CanHaveEmptyDirectories":true"#,
                true,
            ),
            ("old S3", r#""BucketBased":true"#, true),
            ("WebDAV", r#""BucketBased":false,"PartialUploads":false"#, false),
            ("SMB", r#""BucketBased":true,"PartialUploads":true"#, false),
            ("old SMB", r#""BucketBased":true,"CanHaveEmptyDirectories":true"#, false),
            (
                "chunker on SMB",
                r#""BucketBased":true,"PartialUploads":false,"CanHaveEmptyDirectories":true,"Overlay":true"#,
                false,
            ),
            ("nonsense", "]", false),
        ] {
            let parsed = Features::parse(format!(r#"{{"Features":{{{features}}}}}"#).as_bytes());
            assert_eq!(parsed.uploads_whole, is_whole, "{remote}");
        }
    }
}
