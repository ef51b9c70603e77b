//! What a wall does to the nodes that are cleaned, kept from frame to frame while neither moves.

use std::sync::Arc;

use super::Field;
use crate::data::Lattice;
use crate::error::Result;
use crate::estimate::neighbourhood::Neighbourhoods;
use crate::estimate::outliers::MedianTest;
use crate::fluid::Cuts;
use crate::geometry::{MovingWall, Wall};
use crate::keeping::Memo;
use crate::monitor::Monitor;

pub(super) struct KeptWall {
    moving: MovingWall,
    last: Memo<PlacedWall>,
}

pub(super) struct PlacedWall {
    lattice: Lattice,
    pub wall: Arc<Wall>,
    pub cuts: Arc<Cuts>,
    /// Whether it may hide some of the neighbours that test each node. Empty without a test.
    pub is_near: Vec<bool>,
}

impl KeptWall {
    pub fn new(moving: MovingWall) -> Self {
        Self { moving, last: Memo::default() }
    }

    /// The test must be the same every time.
    pub fn placed(
        &self,
        field: &Field,
        time: Option<f64>,
        test: Option<MedianTest>,
        monitor: &dyn Monitor,
    ) -> Result<Arc<PlacedWall>> {
        let lattice = field.lattice;
        let wall = field.wall(&self.moving, time, monitor)?;
        let place = || {
            let around = Neighbourhoods { lattice, wall: Some(&wall) };
            let is_near = test.map_or(Vec::new(), |test| test.nodes_near_wall(around));
            let cuts = Arc::new(Cuts::new(lattice, &wall));
            Ok(PlacedWall { lattice: lattice.clone(), wall: wall.clone(), cuts, is_near })
        };
        self.last.get_or_make(|last| Arc::ptr_eq(&last.wall, &wall) && last.lattice == *lattice, place)
    }
}
