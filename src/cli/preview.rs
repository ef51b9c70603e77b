//! `info --plot`: the vectors as they were read, with the wall on them.

use std::path::PathBuf;

use super::console::Console;
use super::paths::{cannot_write, folder_of, resolved};
use super::plot::{Look, Scene};
use super::target::check_destination;
use crate::data::names;
use crate::error::{Error, Result};
use crate::filters::settings::Settings;
use crate::filters::{reading, wall};
use crate::monitor::Silent;

pub(super) struct Preview {
    pub path: PathBuf,
    pub wall: Vec<PathBuf>,
    /// Those for reading, for placing the wall and for the plot.
    pub settings: Settings,
}

impl Preview {
    /// Draws the first frame, which is the one that a mask is taken from.
    pub fn draw(&self, files: &[PathBuf], console: &Console) -> Result<()> {
        let look = Look::new(&self.path, &self.settings, names::VELOCITY.name)?;
        check_destination(&self.path, &files.iter().chain(&self.wall).map(|file| resolved(file)).collect())?;
        // The description has given the warnings about these files.
        let series = reading::open(files, &self.settings, &Silent)?;
        let data = series.frame(0)?;
        let placed = || {
            let listener = console.listener(None);
            let surfaces = reading::open_other(&self.wall, &self.settings, &listener)?;
            wall::for_preview(surfaces, series.clone(), &self.settings, &listener)
        };
        let wall = (!self.wall.is_empty()).then(placed).transpose().map_err(|error: Error| error.within("wall"))?;
        let file = look.render(&Scene { data: &data, wall: wall.as_ref(), taps: None, has_arrows: true })?;
        let folder = folder_of(&self.path);
        std::fs::create_dir_all(folder)
            .and_then(|()| std::fs::write(&self.path, file))
            .map_err(cannot_write(&self.path))?;
        console.say(&format!("wrote {}", self.path.display()));
        Ok(())
    }
}
