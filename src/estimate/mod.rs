//! What is estimated from measurements, whatever the method: noise, local fits, gaps and outliers.

pub(crate) mod blur;
pub(crate) mod denoise;
pub(crate) mod error_budget;
pub(crate) mod gaps;
pub(crate) mod ghosts;
pub(crate) mod layer;
pub(crate) mod local_fit;
pub(crate) mod neighbourhood;
pub(crate) mod noise;
pub(crate) mod outliers;
pub(crate) mod random_field;
pub(crate) mod smoothing;
pub(crate) mod stated;
pub(crate) mod wiener;
