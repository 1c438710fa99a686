//! `auscult status`.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Value, json};

use super::labelled::Labelled;
use super::output::{Format, Outcome, Rows, ended, warn};
use crate::annotation::Labels;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Each {
    Annotator,
    Recording,
}

#[derive(clap::Args)]
pub struct Status {
    #[command(flatten)]
    labelled: Labelled,
    /// What a row is about
    #[arg(long, value_enum, default_value = "annotator")]
    each: Each,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Default)]
struct Progress {
    recordings: usize,
    done: usize,
    flagged: usize,
    events: usize,
}

impl Progress {
    fn add(&mut self, labels: &Labels) {
        self.recordings += 1;
        self.done += usize::from(labels.done);
        self.flagged += usize::from(labels.flagged);
        self.events += labels.events.len();
    }
}

fn recording_row(file: &Path, labels: &Labels) -> Vec<Value> {
    vec![
        json!(file.to_string_lossy()),
        json!(labels.annotator),
        json!(labels.done),
        json!(labels.flagged),
        json!(labels.verdict),
        json!(labels.events.len()),
        json!(labels.note),
    ]
}

impl Status {
    pub fn run(self) -> Outcome {
        let collection = self.labelled.open()?;
        let columns: &[&str] = match self.each {
            Each::Annotator => &["annotator", "recordings", "done", "flagged", "events"],
            Each::Recording => &["file", "annotator", "done", "flagged", "verdict", "events", "note"],
        };
        let mut rows = Rows::start(self.format, columns)?;
        let (mut progress, mut all_read) = (BTreeMap::<String, Progress>::new(), collection.all_found);
        let load = |file: &Path| collection.everyones(file, None);
        let all_done = self.labelled.batch.each_of(&collection.in_shard, load, |file, everyones| {
            for labels in everyones {
                let Ok(labels) = labels.inspect_err(|problem| warn(problem)) else {
                    all_read = false;
                    continue;
                };
                progress.entry(labels.annotator.clone()).or_default().add(&labels);
                if self.each == Each::Recording {
                    rows.push(recording_row(file, &labels))?;
                }
            }
            Ok(())
        })?;
        if progress.is_empty() && all_done && all_read {
            warn(
                &"nobody has labelled these recordings yet. If the labels are kept elsewhere, give --labels.",
            );
        }
        for (name, Progress { recordings, done, flagged, events }) in progress {
            if self.each == Each::Annotator {
                rows.push(vec![json!(name), json!(recordings), json!(done), json!(flagged), json!(events)])?;
            }
        }
        rows.finish()?;
        ended(all_done && all_read)
    }
}
