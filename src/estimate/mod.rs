//! What is estimated from measurements, whatever the method: noise, local fits, gaps and outliers.

pub(crate) mod ghosts;
