use super::*;

fn join_frames(series: &dyn Series) -> Result<Dataset> {
    crate::io::join_frames(series, &crate::monitor::Silent)
}

pub(super) const SHAKE_THE_BOX: &str = "TITLE = \"B1\"\n\
    VARIABLES = \"x[mm]\" \"y[mm]\" \"z[mm]\" \"I\" \"Vx[m/s]\" \"Vy[m/s]\" \"Vz[m/s]\" \"|V|[m/s]\" \"trackID\" \
    \"Ax[m/s^2]\" \"Ay[m/s^2]\" \"Az[m/s^2]\"\n\
    ZONE T=\"Snapshot 0000\"\nSTRANDID=1, SOLUTIONTIME=0.5\nI=1, J=1, K=1, ZONETYPE = Ordered\nDATAPACKING = POINT\n\
    1 2 3 80 0.5 0 0 0.5 7 0 0 9\n\
    ZONE T=\"Snapshot 0001\"\nSTRANDID=1, SOLUTIONTIME=0.502\nI=2, J=1, K=1, ZONETYPE = Ordered\nDATAPACKING = POINT\n\
    5 5 5 80 0 0 0 0 8 0 0 0\n2 2 3 80 0.5 0 0 0.5 7 0 0 9\n\
    ZONE T=\"Snapshot 0002\"\nSTRANDID=1, SOLUTIONTIME=0.504\nI=0, J=1, K=1, ZONETYPE = Ordered\nDATAPACKING = POINT\n";

/// Track 7 at frames 2 and 3, at x = 1.5 and 2.5.
pub(super) const TABLES: [&str; 6] = [
    "7,2,1.5,0.5,0.25,7,3,2.5,0.5,0.25,",
    "7,2,1.5,0.5,0.25\n7,3,2.5,0.5,0.25\n8,3,9.5,0.5,0.25\n",
    "TrackID,FrameID,WorldX,WorldY,WorldZ\n7,2,1.5,0.5,0.25\n7,3,2.5,0.5,0.25\n",
    "frame particle y x z\n2 7 0.5 1.5 0.25\n3 7 0.5 2.5 0.25\n",
    "7\t1.5\t0.5\t0.25\t4\t5\t6\t0.02\t2.000\n-1\t9\t9\t9\t1\t2\t3\t0.1\t2.000\n7\t2.5\t0.5\t0.25\t4\t5\t6\t0.02\t3.000\n",
    "7 1.5 0.5 0.25 1.01 0 0 0.5 0 0.1 2.0\n7 2.5 0.5 0.25 1.01 0 0 0.5 0 0.1 3.0\n",
];

pub(super) const PTV_IS: [&str; 3] =
    ["2\n-1 1 1.0 0 0\n-1 -2 5.0 0 0\n", "2\n-1 0 7.0 0 0\n0 -2 2.0 0 0\n", "1\n0 -2 8.0 0 0\n"];

fn at_rate(frame_rate: f64) -> ReadOptions {
    ReadOptions { frame_rate: Some(frame_rate), ..Default::default() }
}

#[test]
fn track_tables_count_frames_until_they_have_a_rate() {
    for text in TABLES {
        let (data, _) = attempt(text, &at_rate(100.0)).unwrap();
        assert_eq!((&values(&data, "track_id")[..2], &values(&data, "time")[..2]), (&[7.0; 2][..], &[0.02, 0.03][..]));
        assert_eq!(coordinates(&data)[..6], [1.5, 0.5, 0.25, 2.5, 0.5, 0.25]);
        assert_eq!((data.text("time_unit"), read(text).text("time_unit")), (Some("s"), Some("frame")));
    }
}

#[test]
fn rates_per_frame_follow_the_frame_rate_and_the_unit() {
    let (data, log) = attempt(TABLES[5], &ReadOptions { length_unit: Some(1e-3), ..at_rate(100.0) }).unwrap();
    assert_close(&[values(&data, "velocity")[0], values(&data, "acceleration")[0]], &[0.101, 5.0]);
    assert!(!log.contains("warning"), "{log}");
}

#[test]
fn names_serve_as_track_numbers() {
    let data = read("id,t,x,y\nb7,0,1,1\nc2,0,5,5\nb7,1,2,1\n");
    assert!(matches!(values(&data, "track_id"), [a, b, c] if a == c && a != b));
}

#[test]
fn shake_the_box_is_a_frame_a_zone() {
    let folder = Folder::new();
    let (series, log) = opened(&[folder.file("stb.dat", SHAKE_THE_BOX)], &ReadOptions::default()).unwrap();
    assert_eq!((series.times(), log.as_str()), (&[0.5, 0.502, 0.504][..], ""));
    let all = join_frames(&*series).unwrap();
    assert_eq!([values(&all, "track_id"), values(&all, "time")], [[7.0, 8.0, 7.0], [0.5, 0.502, 0.502]]);
    assert_close(
        &[&coordinates(&all)[..3], &values(&all, "acceleration")[..3]].concat(),
        &[1e-3, 2e-3, 3e-3, 0.0, 0.0, 9.0],
    );
}

#[test]
fn velocities_that_disagree_with_the_positions_are_reported() {
    let with_no_units = SHAKE_THE_BOX.replace("[mm]", "").replace("[m/s]", "").replace("[m/s^2]", "");
    assert_says(&messages(&with_no_units), "1000 times as fast");
    let (_, log) = attempt(with_no_units, &ReadOptions { length_unit: Some(1e-3), ..Default::default() }).unwrap();
    assert!(!log.contains("disagree"), "{log}");
}

#[test]
fn openptv_links_become_tracks_in_any_order_of_reading() {
    let folder = Folder::new();
    let paths: Vec<_> = PTV_IS.iter().zip(9..).map(|(text, n)| folder.file(&format!("ptv_is.{n}"), text)).collect();
    let (series, _) = opened(&paths, &at_rate(10.0)).unwrap();
    assert_eq!(values(&series.frame(2).unwrap(), "track_id"), [2.0]);
    let all = join_frames(&*series).unwrap();
    assert_eq!(
        [values(&all, "track_id"), values(&all, "time")],
        [[0.0, 1.0, 2.0, 0.0, 2.0], [0.0, 0.0, 0.1, 0.1, 0.2]]
    );
    assert_close(&coordinates(&all)[9..10], &[2e-3]);
    let (gapped, _) = opened(&[paths[0].clone(), paths[2].clone()], &at_rate(10.0)).unwrap();
    assert_eq!((gapped.times(), values(&gapped.frame(1).unwrap(), "track_id")), (&[0.0, 0.2][..], &[2.0][..]));
}

#[test]
fn a_pulse_separation_times_a_series_of_tracks_as_it_does_a_table() {
    let folder = Folder::new();
    let paths: Vec<_> = PTV_IS.iter().zip(1..).map(|(text, n)| folder.file(&format!("ptv_is.{n}"), text)).collect();
    let options = ReadOptions { pulse_separation: Some(0.25), ..Default::default() };
    assert_eq!(opened(&paths, &options).unwrap().0.times(), [0.0, 0.25, 0.5]);
    assert_eq!(values(&attempt(TABLES[2], &options).unwrap().0, "time"), [0.5, 0.75]);
}

#[test]
fn xuap_links_count_from_one_and_its_flag_voids_the_velocity() {
    let folder = Folder::new();
    let texts = ["0 1 0.1 0 0 0 0 0 0 0 0 0 0 0 0\n", "1 0 0.2 0 0 0.2 0 0 1 0 0 0 0 0 1\n", ""];
    let paths: Vec<_> = texts.iter().zip(1..).map(|(text, n)| folder.file(&format!("xuap.{n}"), text)).collect();
    let all = join_frames(&*opened(&paths, &at_rate(10.0)).unwrap().0).unwrap();
    assert_eq!(values(&all, "track_id"), [0.0, 0.0]);
    assert_close(values(&all, "velocity"), &[f64::NAN, f64::NAN, f64::NAN, 1.0, 0.0, 0.0]);
}
