//! One file for each call of a [`Store`](super::Store). Each looks, plans, executes and reports.

mod each_set;
mod join;
mod list;
mod refresh;
mod remove;
mod repair;
mod split;
mod verify;

use super::place::Location;
use super::report::ShownPath;
use super::site::Site;

impl Site {
    fn shown_place(&self, place: usize) -> ShownPath {
        ShownPath(self.places[place].path().into())
    }

    fn shown_files<'a>(&self, files: impl IntoIterator<Item = &'a Location>) -> Vec<ShownPath> {
        files.into_iter().map(|file| ShownPath(self.places.path_of(file))).collect()
    }
}
