//! Writes the chosen files, and reports them.

use serde_json::{Value, json};
use srfc::container::{self, Repaired, ShardSet};

use super::Work;
use super::work::{Old, Target};
use crate::failure::Failure;
use crate::gather::Gathered;
use crate::places::{Access, Draft, Location};
use crate::replace::free_location;
use crate::report::Report;
use crate::survey::Source;
use crate::text::{count, list, name};

/// What was checked, which also says who had to be trusted.
#[derive(Clone, Copy, PartialEq)]
pub enum Checked {
    Everything,
    Crcs,
}

/// The report of a repair, to which a command may add.
pub struct Written {
    pub text: String,
    pub object: Value,
}

impl Work<'_> {
    /// Writes the targets with `rebuild`, and only then touches what was there.
    pub fn write(
        &self,
        gathered: &mut Gathered,
        report: &mut Report,
        rebuild: impl FnOnce(
            &mut ShardSet<Source>,
            &mut [(usize, Draft)],
        ) -> Result<Vec<Repaired>, container::Error>,
    ) -> Result<Vec<Repaired>, Failure> {
        if self.targets.is_empty() {
            return Ok(Vec::new());
        }
        for place in self.out().iter().map(|&place| &gathered.places[place]) {
            place.create().map_err(|cause| Failure::io("create the folder", place.path(), cause))?;
        }
        let mut drafts = Vec::new();
        for Target { index, file, model, .. } in &self.targets {
            let draft = gathered.places.draft(
                file,
                model.as_deref().map_or(Access::Owner, Access::Like),
                gathered.shard_len,
            )?;
            draft.caution().into_iter().for_each(|caution| report.warn(caution));
            drafts.push((*index, draft));
        }
        gathered.bar.reset();
        gathered.bar.set_message("writing");
        let repaired = rebuild(&mut gathered.set, &mut drafts).map_err(|error| gathered.explain(error))?;
        gathered.places.finish_all(drafts.iter_mut().map(|(_, draft)| draft))?;

        let places = &gathered.places;
        for Target { file, .. } in self.targets.iter().filter(|target| target.old == Old::SetAside) {
            let mut aside = file.clone();
            aside.name.push(".unreadable");
            let aside = free_location(places, aside)?;
            places.rename(file, &aside.name, false)?;
            let (from, to) = (name(&places.path_of(file)), name(&places.path_of(&aside)));
            report.warn(format_args!("kept the unreadable {from} as {to}"));
        }
        let commits =
            self.targets.iter().zip(drafts).map(|(target, (_, draft))| (target.file.place, (target, draft)));
        places.try_each(commits, |(target, draft)| {
            draft.commit(&target.file.name, target.old == Old::Replaced)
        })?;
        places.sync(self.targets.iter().map(|target| &target.file))?;
        Ok(repaired)
    }

    /// What was written and read. `renamed` gives each file's name by now.
    pub fn written(
        &self,
        gathered: &Gathered,
        repaired: &[Repaired],
        checked: Checked,
        renamed: impl Fn(&Location) -> Location,
    ) -> Written {
        let mut text = String::new();
        let mut written = Vec::new();
        for (Target { index, file, .. }, Repaired { helpers, wide, .. }) in self.targets.iter().zip(repaired)
        {
            let path = name(&gathered.places.path_of(&renamed(file)));
            let how = match (&helpers[..], wide) {
                ([], _) => "from its own good frames".into(),
                (_, true) => format!("by a wide repair from shards {}", list(helpers)),
                (_, false) => format!("by a local repair from shards {}", list(helpers)),
            };
            text += &format!("wrote shard {index} to {path}, {how}\n");
            written.push(json!({"index": index, "file": path, "helpers": helpers, "wide": wide}));
        }
        if self.targets.is_empty() && self.shortfall(gathered).is_none() {
            text += "nothing to repair\n";
        }
        let header = gathered.set.header();
        let read = gathered.set.shards().iter().filter(|shard| shard.bytes_read() > header.frame_offset(0));
        let (mut indices, bytes): (Vec<usize>, Vec<u64>) =
            read.map(|shard| (shard.header().index, shard.bytes_read())).unzip();
        indices.sort_unstable();
        let bytes: u64 = bytes.iter().sum();
        let (word, assurance) = match checked {
            Checked::Everything => ("tags", "every frame's tag and every parity relation were checked"),
            Checked::Crcs => {
                ("crcs", "only CRCs were checked and no tag, so run `srfc repair` on a trusted machine")
            }
        };
        text += &format!(
            "read {bytes} bytes of {} ({}); {assurance}\n",
            count(indices.len(), "shard"),
            list(&indices)
        );
        let object = json!({
            "split": header.split.to_string(),
            "written": written,
            "withheld": self.withheld,
            "read": indices,
            "bytes_read": bytes,
            "checked": word,
        });
        Written { text, object }
    }

    /// What a run would read and write. It would read the files of the shards `reads`.
    pub fn foreseen(&self, gathered: &Gathered, reads: &[usize]) -> Written {
        let mut text = String::new();
        let (mut would_read, mut would_write) = (Vec::new(), Vec::new());
        let mut files: Vec<_> =
            gathered.set.shards().iter().filter(|it| reads.contains(&it.header().index)).collect();
        files.sort_by_key(|shard| shard.header().index);
        for shard in files {
            let (index, path) = (shard.header().index, name(&shard.get_ref().origin.path));
            text += &format!("would read shard {index} from {path}\n");
            would_read.push(json!({"index": index, "file": path}));
        }
        for Target { index, file, old, .. } in &self.targets {
            let path = name(&gathered.places.path_of(file));
            let fate = match old {
                Old::None => "",
                Old::Replaced => ", in place of the bad file there",
                Old::SetAside => ", and set aside the unreadable file there",
            };
            text += &format!("would write shard {index} to {path}{fate}\n");
            would_write.push(json!({"index": index, "file": path, "replaces": *old == Old::Replaced}));
        }
        if self.targets.is_empty() {
            text += "would write nothing\n";
        }
        let object = json!({
            "split": gathered.set.header().split.to_string(),
            "dry_run": true,
            "would_read": would_read,
            "would_write": would_write,
            "withheld": self.withheld,
            "written": [],
        });
        Written { text, object }
    }
}
