//! The C++ wrapper, as a host uses it.

#[cxx::bridge]
pub mod bridge {
    pub struct Scenario {
        pub density: String,
        pub time: f64,
        /// How many filters feed one another.
        pub filters: usize,
        pub fetch_throws: bool,
        pub cancels: bool,
    }

    #[derive(Debug)]
    pub struct Observation {
        pub status: u32,
        pub messages: Vec<String>,
        pub pressure_step: f64,
        pub label: f64,
        pub fetched: Vec<usize>,
        pub is_borrowed: bool,
        pub open_loans: i32,
        pub left_the_thread: bool,
    }

    unsafe extern "C++" {
        include!("barotrace-cpp-tests/src/scenario.h");

        pub fn observe(scenario: &Scenario) -> Result<Observation>;
    }
}

#[cfg(test)]
mod tests {
    use super::bridge::{Scenario, observe};

    fn usual() -> Scenario {
        Scenario { density: "2".into(), time: 20.0, filters: 1, fetch_throws: false, cancels: false }
    }

    #[test]
    fn a_run_borrows_only_the_frames_that_it_needs_and_gives_them_back() {
        let seen = observe(&usual()).unwrap();
        assert!((seen.pressure_step + 2.0).abs() < 1e-5 && seen.label == 7.0, "{seen:?}");
        // Of the 40 frames: the nine around the time, and a few that tell whether the series is time-resolved.
        assert!((16..=24).all(|frame| seen.fetched.contains(&frame)) && seen.fetched.len() <= 13, "{seen:?}");
        assert!(seen.is_borrowed && seen.open_loans == 0 && !seen.left_the_thread, "{seen:?}");
        assert!(seen.messages.iter().any(|text| text.contains("inviscid")), "{seen:?}");
    }

    #[test]
    fn filters_that_feed_one_another_do_not_wait_for_each_others_threads() {
        let seen = observe(&Scenario { filters: 6, ..usual() }).unwrap();
        assert!((seen.pressure_step + 2.0).abs() < 1e-5 && seen.open_loans == 0, "{seen:?}");
    }

    #[test]
    fn a_refusal_has_its_status_and_its_message() {
        let seen = observe(&Scenario { density: "-1".into(), ..usual() }).unwrap();
        assert_eq!((seen.status, &*seen.messages[0]), (1, "density must be a number above 0, not '-1'"));
    }

    #[test]
    fn a_cancelled_call_says_so() {
        let seen = observe(&Scenario { cancels: true, ..usual() }).unwrap();
        assert_eq!((seen.status, seen.open_loans), (5, 0));
    }

    #[test]
    fn an_exception_from_a_callback_reaches_the_caller() {
        assert_eq!(observe(&Scenario { fetch_throws: true, ..usual() }).unwrap_err().what(), "the camera is off");
    }
}
