//! `verify --quiet` is silent when all is well, and only then.

use crate::Desk;

const MODES: [&str; 3] = ["", "--name db", "--all"];

fn named_set() -> Desk {
    let desk = Desk::new(1000);
    desk.run("srfc split data --name db --survive 1 --compact --out a b c", 0);
    desk
}

impl Desk {
    /// All that a quiet check prints, which must exit with 0.
    fn quietly(&self, places: &str, mode: &str) -> String {
        let ran = self.run(&format!("srfc verify --quiet {places} {mode}"), 0);
        ran.out + &ran.err
    }
}

#[test]
fn litter_and_the_copies_of_sync_clients_go_unmentioned() {
    let desk = named_set();
    desk.run(
        "for p in a b c; do mkdir $p/lost+found $p/.stfolder \"$p/System Volume Information\" && touch $p/desktop.ini \
         $p/.srfc-lock-db && echo x | tee $p/.DS_Store $p/._db.shard-0000.srfc $p/db.shard-0000.srfc:Zone.Identifier; \
         done; cp a/db.shard-0000.srfc 'a/db.shard-0000 (conflicted copy).srfc'; \
         head -c 300 c/db.shard-0002.srfc > c/.db.shard-0002.srfc.Ab3; \
         cp a/db.shard-0000.srfc a/db.sync-conflict-2030.shard-0000.srfc; \
         cp a/db.shard-0000.srfc 'a/Copy of db.shard-0000.srfc'; cp b/db.shard-0001.srfc 'b/Copy of db.shard-0001.srfc'",
        0,
    );
    for mode in MODES {
        assert_eq!(desk.quietly("a b c", mode), "", "{mode}");
    }
    assert!(desk.run("srfc repair a b c --all", 0).out.ends_with("1 set: 1 in order\n"));
}

#[test]
fn a_place_that_is_crowded_absent_or_empty_is_a_warning() {
    for mode in MODES {
        let desk = named_set();
        assert!(desk.quietly("a b c unplugged", mode).contains("unplugged: No such file"), "{mode}");
        desk.run("mv a/* b", 0);
        let warnings = desk.quietly("a b c", mode);
        for words in ["can be learnt from b alone", "lost if this place is lost: b", "warning: a h"] {
            assert!(warnings.contains(words), "{mode}: {warnings}");
        }
    }
    let desk = Desk::new(1000);
    desk.run("srfc split data --survive 2 --spied 2 --out a b c d e && mv a/* b", 0);
    assert!(desk.quietly("b c d e", "").contains("dealt to 5 places, and now lies in 4"));
}
