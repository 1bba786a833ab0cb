//! Which rows of job accounting are jobs, and how long they ran.

use std::io::Cursor;

use anyhow::Result;
use cofail_input::Lines;
use cofail_traces::workload::{self, By, Options, Workload};

fn read(text: &str, options: &Options) -> Result<Workload> {
    workload::read(Lines::new(Cursor::new(text.as_bytes().to_vec()))?, options)
}

fn times_with(text: &str, options: &Options) -> Vec<f64> {
    read(text, options).unwrap().times.into_values().flatten().collect()
}

fn times(text: &str) -> Vec<f64> {
    times_with(text, &Options::default())
}

fn refusal(text: &str, options: &Options) -> String {
    format!("{:#}", read(text, options).err().expect("a refusal"))
}

fn notes(text: &str, options: &Options) -> String {
    read(text, options).unwrap().understood.guesses.join(" ")
}

fn only(condition: &str) -> Options {
    Options { conditions: vec![condition.parse().unwrap()], ..Options::default() }
}

fn run_time(column: &str) -> Options {
    Options { run_time: Some(column.to_owned()), ..Options::default() }
}

fn headless(column: &str) -> Options {
    Options { headless: true, ..run_time(column) }
}

/// Rows with bars, as `sacct` prints them without -P: twelve characters a cell.
fn fixed(text: &str) -> String {
    let cell = |cell: &str| if cell.len() > 12 { format!("{}+ ", &cell[..11]) } else { format!("{cell:12} ") };
    let mut lines: Vec<String> = text.lines().map(|line| line.split('|').map(cell).collect()).collect();
    lines.insert(1, "------------ ".repeat(lines[0].len() / 13));
    lines.join("\n")
}

/// Each row has an id, a time of submission, a run time and a status.
fn swf(rows: &[[i32; 4]]) -> String {
    let line = |[id, submit, time, status]: &[i32; 4]| {
        format!("{id} {submit} 0 {time} 1 -1 -1 1 -1 -1 {status} 1 1 1 {id} 1 -1 -1\n")
    };
    rows.iter().map(line).collect()
}

#[test]
fn steps_are_no_jobs_but_array_tasks_and_components_are() {
    let text = "JobID|Elapsed\n7_1|10\n7_1.batch|10\n7_2|20\n7_2.0|19\n9+0|30\n9+0.0|3\n9+1|40\n9+1.extern|40\n";
    assert_eq!(times(text), [10.0, 20.0, 30.0, 40.0]);
}

#[test]
fn a_dot_in_another_schedulers_id_marks_no_step() {
    assert_eq!(times("job_id,runtime\n12.0,10\n12.1,20\n13.0,30\n"), [10.0, 20.0, 30.0]);
    assert_eq!(times("job_id,runtime\n12.pbs01,10\n13[1].pbs01,20\n14,30\n"), [10.0, 20.0, 30.0]);
}

#[test]
fn a_step_that_a_spreadsheet_made_a_number_is_no_job() {
    assert_eq!(times("JobID,State,Elapsed\n7,COMPLETED,60\n7.batch,COMPLETED,60\n7,COMPLETED,5\n"), [60.0]);
}

#[test]
fn a_requeued_job_counts_once_with_its_last_attempt() {
    let text = "JobID|State|ElapsedRaw\n1|REQUEUED|99\n1|NODE_FAIL|98\n2|COMPLETED|20\n1|COMPLETED|10\n";
    assert_eq!((times(text), notes(text, &Options::default())), (vec![20.0, 10.0], String::new()));
}

#[test]
fn exports_that_overlap_count_each_job_once() {
    let first = "JobID|State|Elapsed\n1|COMPLETED|00:00:10\n2|RUNNING|00:00:05\n";
    let second = "JobID|State|Elapsed\n1|COMPLETED|00:00:10\n2|COMPLETED|00:00:20\n";
    assert_eq!(times(&[first, second].concat()), [10.0, 20.0]);
    assert_eq!(times(&[second, first].concat()).iter().sum::<f64>(), 30.0);
}

#[test]
fn one_id_is_two_jobs_on_two_clusters_or_where_the_user_says_so() {
    assert_eq!(times("JobID|Cluster|Elapsed\n1|a|10\n1|b|20\n1|a|10\n"), [20.0, 10.0]);
    assert_eq!(times("job_id,task_id,duration\n1,0,10\n1,1,20\n"), [10.0, 20.0]);
    let reused = "JobID|Submit|Elapsed\n1|2023-01-01|10\n1|2024-01-01|20\n";
    assert!(notes(reused, &Options::default()).contains("--job JobID,Submit"));
    let options = Options { job: vec!["JobID".to_owned(), "Submit".to_owned()], ..Options::default() };
    assert_eq!(times_with(reused, &options), [10.0, 20.0]);
}

#[test]
fn ids_that_mostly_repeat_are_not_those_of_jobs() {
    let text = "id,shard,duration\n1,a,10\n1,b,20\n1,c,35\n1,d,15\n1,e,50\n";
    assert!(refusal(text, &Options::default()).contains("--job"));
}

#[test]
fn a_first_row_is_not_taken_for_a_header() {
    assert!(refusal("7|00:00:10\n8|00:00:20\n", &run_time("2")).contains("--no-header"));
}

#[test]
fn tasks_whose_cut_ids_look_equal_are_all_kept_and_their_steps_are_not() {
    let task = |index: u32| {
        let id = format!("41234567_{index}");
        format!("{id}|sim|{index}\n{id}.batch|batch|{index}\n{id}.0|python|1\n{id}.1|sim|2\n")
    };
    let with_steps = format!("JobID|JobName|Elapsed\n{}", [100, 1000, 1001, 1002].map(task).concat());
    assert_eq!(times(&fixed(&with_steps)), [100.0, 1000.0, 1001.0, 1002.0]);
    let without: Vec<&str> = with_steps.lines().filter(|line| !line.contains('.')).collect();
    assert_eq!(times(&fixed(&without.join("\n"))), [100.0, 1000.0, 1001.0, 1002.0]);
}

#[test]
fn cut_ids_with_no_other_sign_are_refused_with_the_remedy() {
    let text = "JobID|Elapsed\n41234567_1000|10\n41234567_1000.batch|10\n41234567_1001|20\n";
    assert!(refusal(&fixed(text), &Options::default()).contains("sacct -P"));
    let with_user = "JobID|User|Elapsed\n41234567_1000|u|10\n41234567_1000.batch||10\n41234567_1001|u|20\n";
    assert_eq!(times(&fixed(with_user)), [10.0, 20.0]);
}

#[test]
fn without_ids_steps_are_told_by_other_signs_or_refused() {
    for text in [
        "JobName|Partition|Elapsed\nsim|cpu|10\nbatch||10\nhostname||1\nbatch|cpu|20\nbatch||20\n",
        "JobName|Elapsed\nsim|10\nbatch|10\nextern|10\nsim|20\nbatch|20\n",
    ] {
        assert_eq!(times(text), [10.0, 20.0]);
        assert!(notes(text, &Options::default()).contains("JobID"));
    }
    for text in ["JobName|Elapsed\nsim|10\nbatch|10\nhostname|1\n", "NCPUS|Elapsed\n1|10\n1|10\n4|20\n4|20\n"] {
        assert!(refusal(text, &Options::default()).contains("JobID"));
    }
    assert_eq!(times("user,duration\n,10\nu,10\nu,20\n"), [10.0, 10.0, 20.0]);
}

#[test]
fn a_pipe_or_a_line_break_in_a_name_does_no_harm() {
    let text = "JobID|JobName|NCPUS|Elapsed\n1|a|b|32|00:00:10\n2|two\nlines|32|00:00:20\n3|c|32|00:00:30\n";
    assert_eq!(times(text), [10.0, 20.0, 30.0]);
}

#[test]
fn run_times_come_in_many_spellings() {
    for text in [
        "id,duration_min\n1,1.5\n",
        "id;Run time (hours)\n1;0,025\n",
        "id,elapsedMs\n1,90000\n",
        "JobID|Timelimit|CPUTime|ElapsedRaw\n1|01:00:00|00:03:00|90\n",
        "id,runtime\n1,1m30s\n",
        "JOBID,STAT,RUN_TIME\n1,DONE,90 second(s)\n2,RUN,5 second(s)\n",
        "id,walltime,start_time,stop_time\n1,7200,1709280000,1709280090\n",
        "id,started_at,finished_at\n1,2024-03-01T10:00:00+01:00,2024-03-01T09:01:30Z\n",
        "id,start,end,duration\n1,2024-03-01 10:00:00,2024-03-01 10:01:30,1.5\n",
        "{\"id\": 1, \"duration\": 90}\n",
    ] {
        assert_eq!(times(text), [90.0], "{text}");
    }
}

#[test]
fn long_jobs_keep_their_thousands() {
    for [short, long] in
        [["30.5", "1,200.0"], ["30,5", "1.200"], ["30,5", "1 200,0"], ["30,500", "1200,000"], ["30.5", "1,200"]]
    {
        assert_eq!(times(&format!("id;duration\n1;{short}\n2;{long}\n")), [30.5, 1200.0], "{long}");
    }
    let unclear = "id;duration\n1;30\n2;1,200\n";
    assert_eq!(times(unclear), [30.0, 1200.0]);
    assert!(notes(unclear, &Options::default()).contains("thousands"));
    let with_a_point = "id;duration\n1;30\n2;1.200\n";
    assert_eq!(times(with_a_point), [30.0, 1.2]);
    assert!(notes(with_a_point, &Options::default()).contains("the point is a decimal one"));
    assert_eq!(times("id;duration\n1;30 s\n2;1,200 s\n3;1,300 second(s)\n"), [30.0, 1200.0, 1300.0]);
    assert_eq!(times(&format!("name;duration\n{}b;1,200\n", "a;30\n".repeat(2000)))[2000], 1200.0);
}

#[test]
fn a_total_is_no_job() {
    assert_eq!(times("id,duration\n1,10\n2,20\nTotal,30\n"), [10.0, 20.0]);
    assert_eq!(times("name,duration\nsum,10\nsim,20\n"), [10.0, 20.0]);
    assert_eq!(times("name,id,duration,note\nmean,1,10,\nsim,2,20,\n,Total,30,\n"), [10.0, 20.0]);
    for label in ["", "Summe"] {
        let text = format!("name,duration\na,5\nb,1\nc,4\nd,2\ne,3\n{label},15\n");
        assert_eq!(times(&text), [5.0, 1.0, 4.0, 2.0, 3.0]);
    }
}

#[test]
fn steps_show_the_ids_whatever_their_column_is_called() {
    assert_eq!(times("job,duration\n7,10\n7.batch,10\n7.0,9\n8,20\n"), [10.0, 20.0]);
}

#[test]
fn formulas_without_values_give_way_to_start_and_end() {
    for cell in ["", "0"] {
        assert_eq!(times(&format!("id,start,end,duration\n1,2024-03-01 10:00,2024-03-01 10:01,{cell}\n")), [60.0]);
    }
}

#[test]
fn a_start_and_an_end_in_different_units_are_refused() {
    assert!(refusal("id,start_s,end_ms\n1,1,3000\n", &Options::default()).contains("different units"));
}

#[test]
fn a_job_that_runs_in_slurms_json_is_left_out() {
    let job = |id, state| {
        format!(
            r#"{{"job_id": {id}, "exit_code": {{"status": ["SUCCESS"]}}, "state": {{"current": ["{state}"]}},
                "time": {{"elapsed": {id}0}}}}"#
        )
    };
    assert_eq!(times(&format!(r#"{{"jobs": [{}, {}]}}"#, job(1, "COMPLETED"), job(2, "RUNNING"))), [10.0]);
}

#[test]
fn a_job_that_has_not_ended_or_begun_has_no_run_time() {
    let start = "2024-03-01T10:00:00";
    let text = format!(
        "JobID|Start|End\n1|{start}|Unknown\n2|None|{start}\n3|{start}|9999-12-31T00:00:00\n4|1970-01-01T00:00:00|{start}\n\
         5|{start}|2024-03-01T10:00:07\n"
    );
    assert_eq!(times(&text), [7.0]);
    assert_eq!(times("JobID|End|Elapsed\n1|Unknown|5\n2|2024-03-01T10:00:00|7\n"), [7.0]);
    assert_eq!(times("id,start,end,duration\n1,100,,5\n2,100,107,7\n3,,,9\n"), [7.0, 9.0]);
    assert_eq!(times("id,start,end,duration\n1,100,,5\n2,100,,7\n"), [5.0, 7.0]);
}

#[test]
fn ids_limits_cpu_times_and_timestamps_are_never_run_times() {
    let rows =
        [700, 701, 702, 703].map(|id| format!("{id}|01:00:00|00:03:00|1709280{id}|2024-03-01T10:00:00\n")).concat();
    let text = format!("JobID|Timelimit|CPUTime|Submit|Eligible\n{rows}");
    assert!(refusal(&text, &Options::default()).contains("--runtime"));
    for (column, cause) in [
        ("JobID", "job ids"),
        ("Timelimit", "limits"),
        ("CPUTime", "CPU"),
        ("Submit", "timestamps"),
        ("5", "timestamps"),
    ] {
        assert!(refusal(&text, &run_time(column)).contains(cause), "{column}");
    }
    assert!(refusal(&rows, &headless("1")).contains("job ids"));
}

#[test]
fn other_wide_files_are_not_swf() {
    let numbers = |id: u32| format!("5 {} 7 {id} 16 3 9 9 9 9 1709290000{}\n", 9 - id % 7, " -1".repeat(9));
    let words = |id: u32| format!("FINISH 10.1 1709293600 {id}{}\n", " 0".repeat(17));
    for text in [[700, 703, 701].map(numbers).concat(), [700, 703, 701].map(words).concat()] {
        assert!(refusal(&text, &Options::default()).contains("not SWF"));
    }
}

#[test]
fn jobs_that_ended_badly_are_named_with_the_flag_that_leaves_them_out() {
    let text =
        "JobID|State|Elapsed\n1|COMPLETED|10\n2|CANCELLED by 7|2\n3|CANCELLED by 8|3\n4|RUNNING|4\n5|PENDING|0\n";
    assert_eq!(times(text), [10.0, 2.0, 3.0]);
    let note = notes(text, &Options::default());
    assert!(note.contains("CANCELLED (2), COMPLETED (1)") && note.contains("--where State=COMPLETED"), "{note}");
    assert_eq!(times_with(text, &only("State=COMPLETED")), [10.0]);
    assert!(refusal(text, &only("State=RUNNING")).contains("has not finished"));
}

#[test]
fn without_a_header_ids_and_states_are_told_by_their_values() {
    let text = "7|00:00:10|COMPLETED\n7.batch|00:00:10|COMPLETED\n8|00:00:05|RUNNING\n9|00:00:20|FAILED\n";
    assert_eq!(times_with(text, &headless("2")), [10.0, 20.0]);
    assert!(notes(text, &headless("2")).contains("--where 3=COMPLETED"));
    assert_eq!(times_with("10\n10\n35\n", &headless("1")), [10.0, 10.0, 35.0]);
    let processors_first = "4|00:00:10\n4|00:00:20\n8|00:00:30\n";
    assert_eq!(times_with(processors_first, &headless("2")), [10.0, 20.0, 30.0]);
}

#[test]
fn a_job_in_parts_counts_once_with_or_without_its_summary() {
    let summary_first = [[1, 0, 30, 1], [1, -1, 10, 2], [1, -1, 20, 3]];
    let summary_last = [[2, 5, 15, 2], [2, -1, 25, 4], [2, 5, 40, 0]];
    let no_summary = [[3, 9, 20, 2], [4, 9, 1, 2], [3, -1, 30, 3]];
    let text = swf(&[summary_first, summary_last, no_summary].concat());
    assert_eq!(times(&text), [30.0, 40.0, 50.0]);
    assert_eq!(times_with(&text, &only("status=1")), [30.0, 50.0]);
    assert_eq!(times(&text.repeat(2)).iter().sum::<f64>(), 120.0);
}

#[test]
fn swf_is_filtered_by_a_fields_name_or_number() {
    let text = swf(&[[1, 0, 10, 1], [2, 1, 20, 0], [3, 2, 30, 5]]);
    assert!(notes(&text, &Options::default()).contains("--where Status=completed"));
    for condition in ["Status=completed", "11=1", "queue=1", "Queue Number=1"] {
        assert_eq!(times_with(&text, &only(condition)), [10.0], "{condition}");
    }
    assert!(refusal(&text, &only("colour=1")).contains("QueueID"));
}

#[test]
fn jobs_are_split_by_the_usual_columns_of_other_tables_or_by_any() {
    for (by, class) in [(By::Partition, "long"), (By::Application, "sim"), (By::Column("owner".to_owned()), "ada")] {
        let options = Options { by: Some(by), ..Options::default() };
        let workload = read("id,queue,app,owner,duration\n1,long,sim,ada,10\n", &options).unwrap();
        assert_eq!(workload.times.into_keys().collect::<Vec<_>>(), [class]);
    }
}
