//! Running a filter by name: the one path that every front door takes.

use std::sync::Arc;

use super::FILTERS;
use super::declaration::{Filter, Plan, Request};
use super::settings::Settings;
use crate::data::{Dataset, Layout, Series};
use crate::error::{Error, Result, suggestion};
use crate::monitor::Monitor;
use crate::threads::on_pool;

/// A filter with its parameters and inputs, named as on the command line.
#[derive(Clone)]
pub struct Job {
    filter: &'static Filter,
    request: Request,
}

impl Job {
    /// A job for the filter of this command name, such as "pressure".
    pub fn new(name: &str) -> Result<Self> {
        let filter = FILTERS.iter().find(|filter| filter.name == name).ok_or_else(|| {
            Error::parameter(format!("there is no filter '{name}'{}", suggestion(name, FILTERS.iter().map(|f| f.name))))
        })?;
        Ok(Self {
            filter,
            request: Request { settings: Settings::new(filter.all_parameters()), inputs: Default::default() },
        })
    }

    pub(crate) fn filter(&self) -> &'static Filter {
        self.filter
    }

    /// Gives a parameter a value as it would be typed. Empty text returns it to its default.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        self.request.settings.set(name, value)?;
        Ok(self)
    }

    /// Connects the main input, named "input", or another such as "wall".
    pub fn connect(&mut self, name: &str, series: Arc<dyn Series>) -> Result<&mut Self> {
        let inputs = self.filter.inputs;
        let input = inputs.iter().find(|input| input.name == name).ok_or_else(|| {
            let hint = suggestion(name, inputs.iter().map(|input| input.name));
            Error::parameter(format!("{} has no input '{name}'{hint}", self.filter.name))
        })?;
        let times = series.times();
        if !(times.iter().all(|time| time.is_finite()) && times.is_sorted_by(|a, b| a < b)) {
            return Err(Error::input(format!("the times of '{name}' must be finite, distinct and ascending")));
        }
        self.request.inputs.insert(input.name, Arc::new(Checked(series)));
        Ok(self)
    }

    /// Checks the job, and makes what its time steps share.
    pub fn prepare(&self, monitor: &dyn Monitor) -> Result<Prepared> {
        for input in self.filter.inputs.iter().filter(|input| input.is_required) {
            self.request.required(input)?;
        }
        let plan = on_pool(|| (self.filter.prepare)(&self.request, monitor))?;
        let wall = on_pool(|| super::wall::connected(&self.request))?;
        Ok(Prepared { filter: self.filter, times: plan.times(), settings: self.request.settings.clone(), plan, wall })
    }
}

/// A job that is ready to run, at any of its times and from any thread.
pub struct Prepared {
    filter: &'static Filter,
    plan: Box<dyn Plan>,
    times: Vec<f64>,
    /// For the results to record, as is the wall.
    settings: Settings,
    wall: Option<Arc<crate::geometry::MovingWall>>,
}

impl Prepared {
    /// The times at which there is a result. Empty where there is one result for the whole input.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The filter's outputs at one time, in the order of the filter reference.
    pub fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let mut outputs = on_pool(|| self.plan.run(time, monitor))?;
        for output in &mut outputs {
            self.wall.iter().try_for_each(|wall| on_pool(|| super::wall::record(wall, &self.settings, output)))?;
            output.set_text("barotrace_version", env!("CARGO_PKG_VERSION"));
            output.set_text(&format!("barotrace_{}", self.filter.name.replace('-', "_")), self.settings.record());
        }
        Ok(outputs)
    }

    pub(crate) fn layout(&self, output: usize) -> Layout {
        self.plan.layout(output)
    }

    pub(crate) fn is_timeless(&self, output: usize) -> bool {
        self.plan.is_timeless(output)
    }

    pub(crate) fn is_sequential(&self) -> bool {
        self.plan.is_sequential()
    }
}

/// A host's series, whose frames are checked and given their times before a method sees them.
struct Checked(Arc<dyn Series>);

impl Series for Checked {
    fn times(&self) -> &[f64] {
        self.0.times()
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        let mut frame = self.0.frame(index)?;
        frame.validate()?;
        frame.time = self.times().get(index).copied().or(frame.time);
        Ok(frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Times(Vec<f64>);

    impl Series for Times {
        fn times(&self) -> &[f64] {
            &self.0
        }

        fn frame(&self, _: usize) -> Result<Dataset> {
            Ok(Dataset::table([]))
        }
    }

    #[test]
    fn a_series_out_of_order_is_refused() {
        let connect = |times: &[f64]| Job::new("pressure")?.connect("input", Arc::new(Times(times.into()))).map(drop);
        assert!(connect(&[]).is_ok() && connect(&[-1.0, 2.0]).is_ok());
        for times in [&[1.0, 0.0][..], &[0.0, 0.0], &[f64::NAN]] {
            assert!(connect(times).unwrap_err().to_string().contains("ascending"));
        }
    }
}
