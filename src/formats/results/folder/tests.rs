//! Writes that fail or are killed at each of their steps in turn.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{Files, Folder, journal, single, write_file};
use crate::error::Result;

#[derive(Clone, Copy, Debug)]
enum Fault {
    None,
    /// The step with this number fails.
    Failure(usize),
    /// No step from this number on takes effect, which leaves the disk as a kill does.
    Kill(usize),
}

thread_local! {
    static FAULT: Cell<Fault> = const { Cell::new(Fault::None) };
    static STEPS_TAKEN: Cell<usize> = const { Cell::new(0) };
}

pub(super) fn step() -> io::Result<()> {
    let number = STEPS_TAKEN.replace(STEPS_TAKEN.get() + 1);
    match FAULT.get() {
        Fault::Failure(at) if number == at => Err(io::Error::other("injected failure")),
        Fault::Kill(at) if number >= at => Err(io::Error::other("injected kill")),
        _ => Ok(()),
    }
}

fn with_fault<T>(fault: Fault, action: impl FnOnce() -> T) -> T {
    FAULT.set(fault);
    STEPS_TAKEN.set(0);
    let outcome = action();
    FAULT.set(Fault::None);
    outcome
}

fn files(names: &[&str], text: &str) -> Files {
    let mut files: Files = names.iter().map(|&name| (name.to_owned(), text.into())).collect();
    files.insert("data/same.csv".into(), "the same in every result".into());
    files
}

fn earlier_files() -> Files {
    files(
        &["summary.json", "profiles/a.csv", "stale/deep/b.csv", "kept/c.csv"],
        "earlier",
    )
}

fn later_files() -> Files {
    files(&["summary.json", "profiles/a.csv", "added/deep/d.csv"], "later")
}

fn save(folder: &Path, files: &Files) -> Result<()> {
    Folder::open(folder, &[])?.write(files, |name| !name.starts_with("kept/"))
}

/// The text of each file by its relative path. A folder has no text.
type Snapshot = BTreeMap<PathBuf, Option<String>>;

fn snapshot(root: &Path) -> Snapshot {
    let mut found = Snapshot::new();
    let mut folders = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            found.insert(
                path.strip_prefix(root).unwrap().to_owned(),
                fs::read_to_string(&path).ok(),
            );
            if path.is_dir() {
                folders.push(path);
            }
        }
    }
    found
}

/// The files alone, without the leftovers of a write.
fn result_in(snapshot: &Snapshot) -> Snapshot {
    let mut result = snapshot.clone();
    result.retain(|path, text| text.is_some() && !path.to_string_lossy().contains(".railglide-"));
    result
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Start {
    NoFolder,
    OnlyResult,
    /// A file of the user's rules out a swap.
    WithNotes,
}

const STARTS: [Start; 3] = [Start::NoFolder, Start::OnlyResult, Start::WithNotes];
const CAN_SWAP: bool = cfg!(any(target_os = "linux", target_os = "macos"));

struct Site {
    root: tempfile::TempDir,
    folder: PathBuf,
}

impl Site {
    fn new(start: Start) -> Self {
        // Thousands of flushes cost nothing in memory.
        let root = tempfile::tempdir_in("/dev/shm")
            .or_else(|_| tempfile::tempdir())
            .unwrap();
        let folder = root.path().join("out");
        if start != Start::NoFolder {
            save(&folder, &earlier_files()).unwrap();
        }
        if start == Start::WithNotes {
            fs::write(folder.join("profiles/notes.txt"), "mine").unwrap();
        }
        Self { root, folder }
    }

    fn save(&self, fault: Fault) -> Result<()> {
        with_fault(fault, || save(&self.folder, &later_files()))
    }

    fn snapshot(&self) -> Snapshot {
        snapshot(self.root.path())
    }
}

/// What a write does when nothing goes wrong.
struct Rehearsal {
    before: Snapshot,
    after: Snapshot,
    steps: usize,
}

fn rehearse(start: Start) -> Rehearsal {
    let site = Site::new(start);
    let before = site.snapshot();
    site.save(Fault::None).unwrap();
    Rehearsal {
        before,
        after: site.snapshot(),
        steps: STEPS_TAKEN.get(),
    }
}

/// A folder whose write was killed at the last step at which it can still be rolled back.
fn killed_before_commit() -> Site {
    let killed_at = |step: usize| {
        let site = Site::new(Start::WithNotes);
        drop(site.save(Fault::Kill(step)));
        site
    };
    let mut sites = (0..rehearse(Start::WithNotes).steps).rev().map(killed_at);
    sites.find(|site| journal::is_pending(&site.folder)).unwrap()
}

#[test]
fn both_ways_write_the_same_and_leave_nothing_behind() {
    let swapped = rehearse(Start::OnlyResult).after;
    let names: Vec<&str> = swapped.keys().map(|path| path.to_str().unwrap()).collect();
    let expected = "out out/.railglide out/added out/added/deep out/added/deep/d.csv out/data out/data/same.csv \
                    out/kept out/kept/c.csv out/profiles out/profiles/a.csv out/summary.json";
    assert_eq!(names.join(" ").replace('\\', "/"), expected);

    let mut in_place = rehearse(Start::WithNotes).after;
    assert_eq!(
        in_place.remove(Path::new("out/profiles/notes.txt")),
        Some(Some("mine".into()))
    );
    assert_eq!(in_place, swapped);
}

#[test]
fn a_failure_at_any_step_changes_nothing_or_is_overcome() {
    for start in STARTS {
        let rehearsal = rehearse(start);
        for step in 0..rehearsal.steps {
            let site = Site::new(start);
            if site.save(Fault::Failure(step)).is_ok() {
                assert_eq!(
                    result_in(&site.snapshot()),
                    result_in(&rehearsal.after),
                    "{start:?} {step}"
                );
            } else {
                assert_eq!(site.snapshot(), rehearsal.before, "{start:?} {step}");
            }
        }
    }
}

#[test]
fn a_kill_at_any_step_leaves_a_whole_result_and_the_next_write_tidies_up() {
    for start in STARTS {
        let rehearsal = rehearse(start);
        let whole = [result_in(&rehearsal.before), result_in(&rehearsal.after)];
        for step in 0..rehearsal.steps {
            let site = Site::new(start);
            drop(site.save(Fault::Kill(step)));
            let is_swapped = CAN_SWAP && start != Start::WithNotes;
            if is_swapped || site.folder.join("summary.json").exists() {
                assert!(whole.contains(&result_in(&site.snapshot())), "{start:?} {step}");
            }
            Folder::recover(&site.folder).unwrap();
            assert!(whole.contains(&result_in(&site.snapshot())), "{start:?} {step}");

            site.save(Fault::None).unwrap();
            let tidied = site.snapshot();
            assert_eq!(result_in(&tidied), result_in(&rehearsal.after), "{start:?} {step}");
            let has_leftovers = tidied.keys().any(|path| path.to_string_lossy().contains(".railglide-"));
            assert!(!has_leftovers, "{start:?} {step}: {tidied:?}");
        }
    }
}

#[test]
fn a_recovery_that_is_killed_can_be_repeated() {
    let before = rehearse(Start::WithNotes).before;
    for step in 0.. {
        let site = killed_before_commit();
        let outcome = with_fault(Fault::Kill(step), || Folder::recover(&site.folder));
        Folder::recover(&site.folder).unwrap();
        assert_eq!(result_in(&site.snapshot()), result_in(&before), "{step}");
        if outcome.is_ok() {
            break;
        }
    }
}

#[test]
fn a_recovery_spares_what_the_user_wrote_after_the_kill() {
    let site = killed_before_commit();
    let names = ["profiles/a.csv", "added/deep/d.csv", "stale/deep/b.csv"];
    for name in names {
        fs::write(site.folder.join(name), "mine").unwrap();
    }
    Folder::recover(&site.folder).unwrap();
    for name in names {
        assert_eq!(fs::read_to_string(site.folder.join(name)).unwrap(), "mine");
    }
}

#[test]
fn writers_of_one_folder_take_turns() {
    for start in [Start::OnlyResult, Start::WithNotes] {
        let site = Site::new(start);
        std::thread::scope(|scope| {
            for files in [earlier_files(), later_files(), later_files()] {
                let folder = &site.folder;
                scope.spawn(move || (0..30).for_each(|_| save(folder, &files).unwrap()));
            }
        });
        site.save(Fault::None).unwrap();
        assert_eq!(site.snapshot(), rehearse(start).after);
    }
}

#[cfg(unix)]
#[test]
fn a_folder_keeps_its_identity_its_permissions_and_links_to_it() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

    let site = Site::new(Start::OnlyResult);
    let link = site.root.path().join("link");
    symlink("out", &link).unwrap();
    fs::set_permissions(&site.folder, fs::Permissions::from_mode(0o710)).unwrap();
    let before = site.folder.metadata().unwrap();
    save(&link, &later_files()).unwrap();

    let after = site.folder.metadata().unwrap();
    assert_eq!(after.ino(), before.ino());
    assert_eq!(after.mode(), before.mode());
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(link.join("summary.json")).unwrap(), "later");
}

#[test]
fn a_single_file_is_replaced_whole_and_abandoned_drafts_go() {
    for step in 0..6 {
        let site = Site::new(Start::NoFolder);
        let path = site.root.path().join("model.mps");
        fs::write(&path, "earlier").unwrap();
        let outcome = with_fault(Fault::Failure(step), || write_file(&path, b"later", |_| true));
        let expected = if outcome.is_ok() { "later" } else { "earlier" };
        assert_eq!(site.snapshot(), [("model.mps".into(), Some(expected.into()))].into());

        fs::write(path.with_file_name(single::draft_prefix(&path) + "abcdef"), "lat").unwrap();
        write_file(&path, b"later", |_| true).unwrap();
        assert_eq!(site.snapshot().len(), 1);
    }
}
