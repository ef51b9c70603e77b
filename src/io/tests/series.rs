use super::*;

fn plane(columns: std::ops::Range<i32>, u: i32, time: &str) -> String {
    columns.flat_map(|x| (0..8).map(move |y| format!("{time}{x},{y},{u},1\n"))).collect()
}

fn numbered(folder: &Folder, numbers: &[i32]) -> Vec<PathBuf> {
    numbers.iter().map(|&n| folder.file(&format!("f{n}.csv"), format!("x,y,u,v\n{}", plane(0..2, n, "")))).collect()
}

fn first_u(series: &dyn Series) -> Vec<f64> {
    (0..series.frame_count()).map(|index| values(&series.frame(index).unwrap(), "velocity")[0]).collect()
}

#[test]
fn numbered_files_come_in_natural_order_and_count_frames() {
    let folder = Folder::new();
    let paths = numbered(&folder, &[10, 2, 1]);
    let (series, log) = opened(&paths, &ReadOptions::default()).unwrap();
    assert_eq!((first_u(&*series), series.times()), (vec![1.0, 2.0, 10.0], &[0.0, 1.0, 2.0][..]));
    assert_eq!(series.frame(1).unwrap().text("time_unit"), Some("frame"));
    assert_says(&log, "warning: the numbers jump");
    let (series, _) = opened(&paths, &ReadOptions { frame_rate: Some(4.0), ..Default::default() }).unwrap();
    assert_eq!((series.times(), series.frame(1).unwrap().text("time_unit")), (&[0.0, 0.25, 0.5][..], Some("s")));
}

#[test]
fn stamps_hold_unless_a_frame_rate_overrides_them() {
    let folder = Folder::new();
    let file = |(name, time)| {
        folder.file(name, format!("VARIABLES=x y u v\nZONE SOLUTIONTIME={time}\n{}", plane(0..2, 1, "")))
    };
    let paths = [("a", "0.5"), ("b", "0,75")].map(file);
    assert_eq!(opened(&paths, &ReadOptions::default()).unwrap().0.times(), [0.5, 0.75]);
    let (series, log) = opened(&paths, &ReadOptions { frame_rate: Some(2.0), ..Default::default() }).unwrap();
    assert_eq!(series.times(), [0.5, 1.0]);
    assert_says(&log, "give 4 frames a second");
}

#[test]
fn a_bad_frame_costs_no_others() {
    let folder = Folder::new();
    let paths = numbered(&folder, &[1, 2, 3]);
    folder.file("f1.csv", "x,y,u,v\n0,0,oops,0\n0,1,1,1\n");
    let (series, _) = opened(&paths, &ReadOptions::default()).unwrap();
    assert_says(&series.frame(0).unwrap_err().to_string(), "f1.csv: line 2: 'oops'");
    assert_eq!(values(&series.frame(2).unwrap(), "velocity")[0], 3.0);
}

#[test]
fn frames_that_lack_rows_share_one_grid() {
    let folder = Folder::new();
    let texts = [plane(1..4, 1, "").replace("2,3,1,1\n", ""), plane(0..3, 2, "")];
    let paths: Vec<_> =
        texts.iter().zip(["a", "b"]).map(|(rows, name)| folder.file(name, format!("x,y,u,v\n{rows}"))).collect();
    let (series, _) = opened(&paths, &ReadOptions::default()).unwrap();
    let [a, b] = [0, 1].map(|index| series.frame(index).unwrap());
    assert_eq!((a.mesh.dims(), a.mesh.lattice()), (Some([4, 8, 1]), b.mesh.lattice()));
    assert_close(&first_u(&*series), &[f64::NAN, 2.0]);
}

pub(super) const SHARED_ZONES: &str = "VARIABLES=x y u v\nZONE I=2 J=2 F=BLOCK\n0 1 0 1\n0 0 1 1\n4*1 4*0\n\
    ZONE I=2 J=2 F=BLOCK VARSHARELIST=([1-2]=1) PASSIVEVARLIST=[4]\n4*2\nZONE I=2 J=2 F=POINT D=(1,2)\n3 0\n3 0\n3 0\n3 0\n";

#[test]
fn one_file_may_hold_many_frames_but_probes_stay_whole() {
    let folder = Folder::new();
    let series = |text: &str| opened(&[folder.file("all", text)], &ReadOptions::default()).unwrap().0;
    assert_eq!(first_u(&*series(SHARED_ZONES)), [1.0, 2.0, 3.0]);
    let fields = series(&format!("t,x,y,u,v\n{}{}", plane(0..8, 2, "0.2,"), plane(0..8, 1, "0.1,")));
    assert_eq!((first_u(&*fields), fields.times()), (vec![1.0, 2.0], &[0.1, 0.2][..]));
    let probes = series("t,x,y,u,v\n0.1,3,1,5,0\n0.0,3,1,6,0\n");
    assert_eq!((probes.frame_count(), values(&probes.frame(0).unwrap(), "time")), (1, &[0.1, 0.0][..]));
}

#[test]
fn a_missing_frame_leaves_a_gap_in_time() {
    let folder = Folder::new();
    let at_rate = ReadOptions { frame_rate: Some(4.0), ..Default::default() };
    let (series, log) = opened(&numbered(&folder, &[10, 20, 30, 50]), &at_rate).unwrap();
    assert_eq!(series.times(), [0.0, 0.25, 0.5, 1.0]);
    assert_says(&log, "taken to be missing");
    let stamped = |time| {
        folder.file(
            &format!("{time}.dat"),
            format!("VARIABLES=x y u v\nZONE SOLUTIONTIME={time}\n{}", plane(0..2, 1, "")),
        )
    };
    let (series, log) = opened(&["2.00", "2.26", "2.75", "2.99"].map(stamped), &at_rate).unwrap();
    assert_eq!((series.times(), log.as_str()), (&[2.0, 2.25, 2.75, 3.0][..], ""));
    assert_says(&opened(&numbered(&folder, &[1, 2, 2]), &at_rate).unwrap().1, "f2.csv is named more than once");
}

#[test]
fn the_vector_files_of_a_set_are_its_members() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("run")).unwrap();
    let files = ["run/B2.vc7", "run/B10.vc7"].map(|name| folder.file(name, ""));
    assert_eq!(crate::io::members(&folder.file("run.set", "#GROUP Sets\n")).unwrap(), files);
}
