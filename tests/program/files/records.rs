//! Several tables of tracks are one record.

use std::ops::Range;

use super::*;

const HEADER: &str = "track_id,frame,x [mm],y [mm],z [mm]\n";

/// Some particles in some frames, with ids that count from `first_id`.
fn rows(particles: Range<u32>, frames: Range<u32>, first_id: u32) -> String {
    let row = |particle: u32, frame: u32| {
        let [x, y, z] =
            [2.0, 3.0, 5.0].map(|prime: f64| 20.0 * (prime.sqrt() * f64::from(particle * particle + 1)).fract());
        format!("{},{frame},{},{y},{z}\n", first_id + particle - particles.start, x + 0.1 * f64::from(frame))
    };
    particles
        .clone()
        .flat_map(|particle| frames.clone().map(move |frame| (particle, frame)))
        .map(|(p, f)| row(p, f))
        .collect()
}

fn written(header: &str, parts: &[String]) -> Folder {
    let folder = Folder::new();
    parts
        .iter()
        .enumerate()
        .for_each(|(number, rows)| folder.write(&format!("part{number}.csv"), format!("{header}{rows}")));
    folder
}

#[test]
fn tables_cut_by_time_or_by_track_keep_every_particle_and_its_identity() {
    let openlpt = "TrackID,FrameID,WorldX,WorldY,WorldZ\n";
    for (header, parts, tracks, count) in [
        (HEADER, vec![rows(0..30, 0..5, 0), rows(0..30, 5..10, 0)], 30, 300),
        (HEADER, vec![rows(0..30, 0..1, 0), rows(0..30, 1..6, 0), rows(0..30, 5..10, 0)], 30, 300),
        (HEADER, vec![rows(0..10, 0..10, 0), rows(10..30, 0..10, 10)], 30, 300),
        (HEADER, vec![rows(0..10, 0..10, 0), rows(10..30, 0..10, 0)], 30, 300),
        (HEADER, vec![rows(0..10, 0..8, 0), rows(10..20, 8..16, 0), rows(20..30, 16..24, 0)], 30, 240),
        (openlpt, vec![rows(0..10, 0..5, 0), rows(10..30, 50..55, 0)], 30, 150),
        (openlpt, vec![rows(5..10, 0..5, 0), rows(0..30, 0..10, 0)], 30, 300),
    ] {
        let found = Converted::by(&written(header, &parts), "convert part*.csv --frame-rate=1000");
        assert_eq!((found.distinct("track_id"), found.rows.len()), (tracks, count), "{}", found.said);
        assert_eq!(found.distinct("y"), tracks);
        assert!(!found.said.contains("frame-rate"), "{}", found.said);
    }
}

#[test]
fn every_step_of_a_cut_record_is_gridded() {
    let folder = written(HEADER, &[rows(0..60, 0..4, 0), rows(0..60, 4..8, 0)]);
    assert!(
        folder
            .run("grid part*.csv --frame-rate=1000 --spacing=0.01 --method=agw --ghosts=keep --output=grid.pvd")
            .contains("(8 frames)")
    );
}

#[test]
fn a_file_for_each_track_needs_no_ids() {
    let without_id = |rows: String| rows.lines().map(|row| row.split_once(',').unwrap().1.to_string() + "\n").collect();
    let parts: Vec<String> = (0..3).map(|particle| without_id(rows(particle..particle + 1, 0..5, 0))).collect();
    let found = Converted::by(&written("frame,x,y,z\n", &parts), "convert part*.csv --frame-rate=10");
    assert_eq!((found.distinct("track_id"), found.rows.len()), (3, 15));
}

#[test]
fn files_of_one_record_must_agree_on_their_units() {
    let folder = written(HEADER, &[rows(0..5, 0..5, 0)]);
    folder.write("part1.csv", HEADER.replace(" [mm]", "") + &rows(0..5, 5..9, 0));
    assert_refused(&folder, "info part*.csv", "part1.csv: its units");
}

#[test]
fn planar_tracks_with_no_header_are_told_by_their_ids_and_frames() {
    let each = |row: fn(u32, u32, f64) -> String| {
        (0..20).map(|n| row(n / 5, n % 5, 0.3 + 0.11 * f64::from(n))).collect::<String>()
    };
    let myptv = each(|id, frame, x| format!("{id}\t{x}\t2.5\t0.000\t0\t0.000\t{frame}.000\n"));
    for text in [myptv, each(|id, frame, x| format!("{id},{frame},{x},2.5,0\n"))] {
        let found = Converted::of(text, "--frame-rate=10");
        assert_eq!([found.distinct("track_id"), found.distinct("time"), found.distinct("x")], [4, 5, 20]);
    }
}

#[test]
fn a_frame_rate_is_said_to_be_unused_only_if_it_is() {
    Converted::of(HEADER.to_string() + &rows(0..5, 0..5, 0), "--frame-rate=10").assert_calm();
    Converted::of(HEADER.replace("frame", "t [s]") + &rows(0..5, 0..5, 0), "--frame-rate=10")
        .assert_says("frame-rate is not used");
}
