//! What the store expects of a place, asked of a real folder on whichever system this is.

use std::io::{ErrorKind, Read, Seek, SeekFrom};

use super::*;

fn new_place() -> (tempfile::TempDir, Folder) {
    let scratch = tempfile::tempdir().unwrap();
    let place = Folder::new(&scratch.path().join("place"));
    assert!(place.create().unwrap() && !place.create().unwrap());
    (scratch, place)
}

fn put(place: &dyn Place, name: &str, bytes: &[u8], replace: bool) -> io::Result<()> {
    let mut staged = place.stage(&Access::Owner, None)?;
    staged.write_all(bytes)?;
    staged.finish()?;
    staged.commit(name.as_ref(), replace)?;
    place.sync()
}

fn open(place: &dyn Place, name: &str) -> Box<dyn Contents> {
    place.open(&place.entry(name.as_ref()).unwrap().unwrap()).unwrap()
}

fn get(place: &dyn Place, name: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    open(place, name).read_to_end(&mut bytes).unwrap();
    bytes
}

fn names(place: &dyn Place) -> Vec<OsString> {
    place.list(&|_| true).unwrap().into_iter().map(|entry| entry.name).collect()
}

#[test]
fn a_place_that_is_not_there_says_so() {
    let scratch = tempfile::tempdir().unwrap();
    let place = Folder::new(&scratch.path().join("a/b"));
    assert_eq!(place.list(&|_| true).err().unwrap().kind(), ErrorKind::NotFound);
    assert_eq!(place.lock("lock".as_ref()).err().unwrap().kind(), ErrorKind::NotFound);
    assert!(place.create().unwrap() && names(&place).is_empty());
    place.check_writable().unwrap();
    assert_eq!(place.remove("x".as_ref()).unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_file_appears_whole_or_not_at_all() {
    let (_scratch, place) = new_place();
    for is_finished in [false, true] {
        let mut staged = place.stage(&Access::Private, None).unwrap();
        staged.write_all(b"half").unwrap();
        is_finished.then(|| staged.finish().unwrap());
        // A writer that is alive keeps its file.
        let before = names(&place);
        place.sweep();
        assert!(names(&place) == before && before.iter().all(|name| partial::is_partial(name)));
        drop(staged);
        assert!(names(&place).is_empty());
    }
    let mut staged = place.stage(&Access::Private, None).unwrap();
    staged.write_all(b"\r\n\x1a\n").unwrap();
    staged.write_zeros(100_000).unwrap();
    staged.write_all(b"end").unwrap();
    staged.finish().unwrap();
    staged.commit("x".as_ref(), false).unwrap();
    place.sync_file("x".as_ref()).unwrap();
    assert!(
        names(&place) == ["x"] && get(&place, "x") == [&b"\r\n\x1a\n"[..], &[0; 100_000], b"end"].concat()
    );

    let (mut file, mut tail) = (open(&place, "x"), Vec::new());
    file.seek(SeekFrom::End(-3)).unwrap();
    file.read_to_end(&mut tail).unwrap();
    assert_eq!(tail, b"end");
}

#[test]
fn a_name_that_is_taken_is_replaced_only_on_request() {
    let (_scratch, place) = new_place();
    put(&place, "a", b"first", false).unwrap();
    put(&place, "b", b"second", false).unwrap();
    assert_eq!(put(&place, "a", b"third", false).unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(place.rename("b".as_ref(), "a".as_ref(), false).unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert!(names(&place) == ["a", "b"] && get(&place, "a") == b"first");
    place.rename("b".as_ref(), "a".as_ref(), true).unwrap();
    assert!(names(&place) == ["a"] && get(&place, "a") == b"second");
}

#[test]
fn a_file_that_is_being_read_can_be_replaced_renamed_and_removed() {
    let (_scratch, place) = new_place();
    // To this place, the files that another has open are like those of another process.
    for reader in [&place, &Folder::new(place.path())] {
        let reading = |name: &str| {
            let mut file = open(reader, name);
            file.read_exact(&mut [0]).unwrap();
            file
        };
        put(&place, "a", b"first", false).unwrap();
        let _first = reading("a");
        put(&place, "a", b"second", true).unwrap();
        let _second = reading("a");
        place.rename("a".as_ref(), "b".as_ref(), false).unwrap();
        assert_eq!(get(&place, "b"), b"second");
        let _third = reading("b");
        place.remove("b".as_ref()).unwrap();
        assert!(names(&place).iter().all(|name| partial::is_partial(name)));
        put(&place, "b", b"third", false).unwrap();
        place.remove("b".as_ref()).unwrap();
    }
    assert!(names(&place).is_empty());
}

#[test]
fn any_name_that_a_set_can_have_is_a_file_like_another() {
    let (scratch, _) = new_place();
    // Past the 260 characters at which Windows may give up.
    let place = Folder::new(&scratch.path().join(["x"; 3].map(|it| it.repeat(100)).join("/")));
    place.create().unwrap();
    let all = [
        "aux.shard-0000.srfc",
        "com1.shard-0000.srfc",
        "con.shard-0000.srfc",
        "nul.shard-0000.srfc",
        "z",
        "z.",
    ];
    all.iter().for_each(|name| put(&place, name, name.as_bytes(), false).unwrap());
    assert_eq!(names(&place), all);
    for name in all {
        assert_eq!(get(&place, name), name.as_bytes());
        place.remove(name.as_ref()).unwrap();
    }
}

#[test]
fn a_lock_keeps_others_out_until_it_is_dropped() {
    let (_scratch, place) = new_place();
    let take = |name: &str| place.lock(name.as_ref());
    let (held, other) = (take("lock").unwrap(), take("other").unwrap());
    assert!(!held.follows_a_writer);
    assert_eq!(take("lock").err().unwrap().kind(), ErrorKind::WouldBlock);
    drop((held, other));
    assert!(names(&place).is_empty());
    // As a writer that was killed leaves it.
    put(&place, "lock", b"", false).unwrap();
    assert!(take("lock").unwrap().follows_a_writer);
}

#[test]
fn writers_that_race_for_a_lock_hold_it_in_turn() {
    let (_scratch, place) = new_place();
    let inside = std::sync::Mutex::new(());
    let take_turns = || {
        for _ in 0..100 {
            match place.lock("lock".as_ref()) {
                Ok(_held) => {
                    let _alone = inside.try_lock().expect("two writers hold the lock");
                    std::thread::yield_now();
                }
                Err(cause) => assert_eq!(cause.kind(), ErrorKind::WouldBlock, "{cause}"),
            }
        }
    };
    std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(take_turns))));
}

#[test]
fn every_way_of_naming_a_folder_gives_one_place() {
    let (scratch, place) = new_place();
    let sibling = Folder::new(&scratch.path().join("sibling"));
    sibling.create().unwrap();
    for other in
        ["place/", "./place/.", "sibling/../place"].into_iter().chain(cfg!(windows).then_some("PLACE"))
    {
        assert_eq!(Folder::new(&scratch.path().join(other)).identity(), place.identity(), "{other}");
    }
    assert_ne!(sibling.identity(), place.identity());
    assert!(place.file_system().is_some() && sibling.file_system() == place.file_system());
}
