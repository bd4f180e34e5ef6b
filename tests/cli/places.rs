//! One suite for every kind of place. `.ci/mounts` runs it on real file systems, by naming a folder on each in
//! `SRFC_TEST_PLACE`, and `.ci/remotes` on real servers, by naming a `REMOTE:PATH` in `SRFC_TEST_REMOTE`.

use std::fs;
use std::path::PathBuf;

use crate::counterfeit::{counterfeit, stub};
use crate::{Desk, Ran, edit, forge};

/// A character that means something in a URL, and that a name can hold.
const ODD: char = if cfg!(unix) { '?' } else { '#' };

/// The places `d1`, `d2` … of a desk. On a remote, the desk's folders are copies, to look at and to damage.
struct Site {
    desk: Desk,
    remote: Option<String>,
}

impl Site {
    fn from_environment() -> Self {
        let place = std::env::var_os("SRFC_TEST_PLACE").map_or_else(std::env::temp_dir, PathBuf::from);
        Self { desk: Desk::within(&place, 500_000), remote: std::env::var("SRFC_TEST_REMOTE").ok() }
    }

    /// `@d1` in the line is the place `d1`.
    #[track_caller]
    fn srfc(&self, line: &str, status: i32) -> Ran {
        let prefix = self.remote.as_ref().map_or(String::new(), |remote| format!("rclone:{remote}/"));
        self.desk.run(&format!("$WRAPPER srfc {}", line.replace('@', &prefix)), status)
    }

    fn copy(&self, from: &str, to: &str) {
        self.desk.run(&format!("rclone sync --ignore-times --exclude /data {from}/ {to}/"), 0);
    }

    /// The names of all files but `data`. The desk's folders are then as the places are.
    fn files(&self) -> String {
        self.remote.iter().for_each(|remote| self.copy(remote, "."));
        self.desk.run("find . -type f ! -name data | sort", 0).out
    }

    /// Makes the places as the desk's folders are.
    fn publish(&self) {
        self.remote.iter().for_each(|remote| self.copy(".", remote));
    }
}

fn suite(site: &Site) {
    let desk = &site.desk;
    let srfc = |line: &str, status| site.srfc(line, status);
    let state = || (site.files(), desk.disks());
    srfc("split data --out @d{1..5}", 0);
    let before = state();
    assert_eq!(before.0.lines().count(), 20);
    srfc("split data --out @d{1..5}", 4);
    assert!(srfc("verify @d{1..5}", 0).out.contains("20 good, 0 damaged, 0 missing, 0 foreign"));
    assert_eq!(srfc("info @d{1..5}", 0).out.matches("of split").count(), 20);
    assert!(srfc("info @d2/shard-0006.srfc", 0).out.contains("shard 6 of split"));

    desk.run("rm d2/* d3/shard-0007.srfc", 0);
    // Some mounts can neither write in the middle of a file nor cut it short.
    let mut rotten = fs::read(desk.dealt(10)).unwrap();
    rotten[40_000] ^= 1;
    fs::remove_file(desk.dealt(10)).unwrap();
    fs::write(desk.dealt(10), rotten).unwrap();
    site.publish();
    srfc("verify @d{1..5}", 1);
    srfc("join @d{1..5} --out back && cmp back data", 0);
    srfc("join @d{1..5} --out back", 4);
    srfc(
        "join @d{1..5} --quick --range 200000:9 --force --out back && cmp back <(tail -c +200001 data | head -c 9) && rm back",
        0,
    );
    srfc("join @d1 @d3 --out back", 3);
    srfc("repair @d{1..5} --only 7", 0);
    srfc("repair @d{1..5}", 0);
    let after = state();
    assert_eq!(after.0, before.0);
    assert!(after.1 == before.1);

    srfc("extend @d{1..5} --add 2 --out @d6", 0);
    assert!(srfc("verify @d{1..6}", 0).out.contains("22 good"));
    desk.run("rm -rf d6", 0);
    site.publish();
    srfc("split - --force --out @d{1..5} < <(cat data data)", 0);
    srfc("join @d{1..5} --out - | cmp - <(cat data data)", 0);
    assert_eq!(site.files(), before.0);
}

#[test]
fn every_command_works_in_a_place() {
    suite(&Site::from_environment());
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it traces system calls")]
fn every_command_works_without_hard_links_or_rename_flags() {
    let tools = Desk::new(0);
    tools.build("syscalls");
    let mut desk = Desk::new(500_000);
    desk.wrapper = format!("{} plain 0", tools.path("syscalls").display());
    suite(&Site { desk, remote: None });
}

#[test]
fn a_hostile_place_of_any_kind_forges_destroys_and_collects_nothing() {
    let site = Site::from_environment();
    let desk = &site.desk;
    site.srfc("split data --out @d{1..5}", 0);
    site.files();
    let before = desk.disks();
    let genuine = fs::read(desk.dealt(1)).unwrap();
    let stubs = [1, 2, 3, 4, 6, 7, 1023].map(|index| stub(&genuine, index));
    for (number, file) in counterfeit(&genuine, b"forged", 0..10).into_iter().chain(stubs).enumerate() {
        fs::write(desk.path(&format!("d1/--planted %{number}{ODD}")), file).unwrap();
    }
    edit(&desk.dealt(0), |file| forge::alter(file, 0, |stored| stored[99] ^= 1));
    site.publish();

    assert!(
        site.srfc("join @d{1..5} --out - | cmp - data", 0)
            .err
            .contains(&format!("--planted %3{ODD}): frame"))
    );
    site.srfc("join @d{1..5} --range 0:6 --out - | cmp - <(head -c 6 data)", 0);
    assert_eq!(site.srfc("join @d1 @d2 --out -", 4).out, "");
    site.srfc("repair @d{1..5}", 4);
    site.files();
    assert!(desk.disks()[1..] == before[1..]);
    let mut whole = desk.contents("d1").into_iter().filter(|(_, file)| file.len() == genuine.len());
    assert!(whole.all(|(_, file)| before[0].iter().any(|(_, own)| *own == file)));
}

#[test]
fn shifted_and_headless_shards_are_read_in_any_place() {
    let site = Site::from_environment();
    let desk = &site.desk;
    site.srfc("split data --out @d{1..5}", 0);
    let before = (site.files(), desk.disks());
    edit(&desk.dealt(0), |file| drop(file.drain(20_000..20_777)));
    edit(&desk.dealt(1), |file| drop(file.splice(35_000..35_000, [7; 40_000])));
    edit(&desk.dealt(2), |file| file[..forge::HEADER].fill(0));
    site.publish();

    let report = site.srfc("verify @d{1..5}", 1).out;
    assert!(report.contains("17 good, 3 damaged"), "{report}");
    site.srfc("repair @d{1..5}", 0);
    assert!((site.files(), desk.disks()) == before);
}
