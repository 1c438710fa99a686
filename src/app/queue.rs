//! The recordings under review, and moving between them.

use std::path::PathBuf;
use std::sync::Arc;

use super::event::Effect;
use super::lanes::Lanes;
use super::menu::Menu;
use super::state::{Mode, Open, State};
use crate::analysis::Family;
use crate::annotation::Labels;
use crate::error::{Error, Result};
use crate::jobs::open::{Opened, Reference};
use crate::text::count;
use crate::units::Span;

/// A recording longer than twice this opens on its first so many seconds.
const FIRST_VIEW: f64 = 30.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Status {
    pub done: bool,
}

impl Status {
    pub fn of(labels: &Labels) -> Self {
        Self { done: labels.done }
    }
}

#[derive(Clone, Default)]
struct Entry {
    /// `None` until its labels have been looked at.
    status: Option<Status>,
    played: bool,
    unreadable: bool,
}

pub struct Queue {
    pub paths: Arc<[PathBuf]>,
    pub index: usize,
    entries: Vec<Entry>,
    done: usize,
}

impl Queue {
    pub fn new(paths: Arc<[PathBuf]>) -> Self {
        Self { entries: vec![Entry::default(); paths.len()], paths, index: 0, done: 0 }
    }

    pub fn done(&self) -> usize {
        self.done
    }

    pub fn name(&self) -> String {
        self.paths[self.index].file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn set_status(&mut self, index: usize, status: Status) {
        let was_done = self.entries[index].status.replace(status).is_some_and(|status| status.done);
        self.done = self.done + usize::from(status.done) - usize::from(was_done);
    }

    /// What the review has seen for itself is newer than what a scan found.
    pub fn learn(&mut self, statuses: Vec<(usize, Status)>) {
        for (index, status) in statuses {
            self.set_status(index, self.entries[index].status.unwrap_or(status));
        }
    }

    pub fn note_labels(&mut self, labels: &Labels) {
        self.set_status(self.index, Status::of(labels));
    }

    pub fn note_played(&mut self) {
        self.entries[self.index].played = true;
    }

    fn next_not_done(&self) -> Option<usize> {
        let is_waiting = |entry: &Entry| !entry.unreadable && !entry.status.is_some_and(|status| status.done);
        (self.index + 1..self.paths.len())
            .chain(0..self.index)
            .find(|&index| is_waiting(&self.entries[index]))
    }
}

/// What to do once a recording has opened.
#[derive(Clone, Copy, PartialEq)]
pub enum Arrival {
    Stay,
    /// It is the same recording again.
    KeepPlace,
    /// Go on if it proves to be done already.
    SeekNotDone,
    /// Undo, or else redo.
    Retrace(bool),
}

pub struct Opening {
    number: u64,
    arrival: Arrival,
}

impl State {
    /// Ends whatever is under way in the open recording.
    pub(super) fn wrap_up(&mut self) {
        if let Err(problem) = self.end_started() {
            self.complain(problem);
        }
        self.stop_sound();
    }

    pub(super) fn go_to(&mut self, index: usize) {
        self.start_opening(index, false);
    }

    fn start_opening(&mut self, index: usize, set_aside: bool) {
        self.wrap_up();
        let number = self.next_number();
        (self.queue.index, self.opening) = (index, Some(Opening { number, arrival: Arrival::Stay }));
        self.effects.push(Effect::Open {
            number,
            path: self.queue.paths[index].clone(),
            inputs: self.inputs.clone(),
            set_aside,
        });
    }

    pub(super) fn on_arrival(&mut self, arrival: Arrival) {
        self.opening.iter_mut().for_each(|opening| opening.arrival = arrival);
    }

    pub(super) fn reopen(&mut self, set_aside: bool) -> Result<()> {
        if set_aside
            && (self.options.read_only || self.recording()?.place.is_ok() && self.saving.failure.is_none())
        {
            return Err(Error::new("there is no damaged label file to set aside", "Carry on"));
        }
        self.start_opening(self.queue.index, set_aside);
        self.on_arrival(Arrival::KeepPlace);
        Ok(())
    }

    pub(super) fn take_opened(&mut self, number: u64, opened: Result<Opened>) {
        let Some(Opening { arrival, .. }) = self.opening.take_if(|opening| opening.number == number) else {
            return;
        };
        self.canvases.iter_mut().for_each(|canvas| canvas.shown = None);
        self.queue.entries[self.queue.index].unreadable = opened.is_err();
        let Opened { recording, source, study, labels, place, warnings } = match opened {
            Ok(opened) => opened,
            Err(error) => return self.open = Err(Some(error)),
        };
        let seconds = recording.seconds();
        let (cursor, view) = match &self.open {
            Ok(old) if arrival == Arrival::KeepPlace => {
                (old.cursor.min(seconds), Span::around(old.view.middle(), old.view.length(), seconds))
            }
            _ => {
                (0.0, Span { start: 0.0, end: if seconds > 2.0 * FIRST_VIEW { FIRST_VIEW } else { seconds } })
            }
        };
        if let Some(repair) = recording.notable_repairs().next() {
            self.say(repair.clone());
        }
        self.queue.note_labels(&labels);
        let (name, lanes, is_done) = (self.queue.name(), Lanes::of(&labels.events), labels.done);
        let labels = Arc::new(labels);
        self.open = Ok(Open {
            name,
            recording,
            source,
            study,
            labels,
            lanes,
            place,
            cursor,
            view,
            selection: None,
            chosen: None,
            started: None,
        });
        let outcome = match arrival {
            Arrival::SeekNotDone if is_done => {
                self.seek_not_done();
                Ok(())
            }
            Arrival::Retrace(is_undo) => self.retrace(is_undo),
            _ => Ok(()),
        };
        outcome.err().into_iter().chain(warnings).take(1).for_each(|problem| self.complain(problem));
    }

    pub(super) fn step_recording(&mut self, forwards: bool) -> Result<()> {
        match self
            .queue
            .index
            .checked_add_signed(if forwards { 1 } else { -1 })
            .filter(|&index| index < self.queue.paths.len())
        {
            Some(index) => self.go_to(index),
            None => {
                self.say(if forwards { "This is the last recording" } else { "This is the first recording" })
            }
        }
        Ok(())
    }

    pub(super) fn open_by_name(&mut self, text: &str) -> Result<()> {
        let (paths, wanted) = (&self.queue.paths, text.to_lowercase());
        let by_number = text
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=paths.len()).contains(number))
            .map(|number| number - 1);
        let mut from_here = (self.queue.index + 1..paths.len()).chain(0..=self.queue.index);
        let index = by_number.or_else(|| {
            from_here.find(|&index| paths[index].to_string_lossy().to_lowercase().contains(&wanted))
        });
        let remedy = format!("Give part of a name, or a number from 1 to {}", paths.len());
        self.go_to(index.ok_or_else(|| Error::new(format!("no recording matches \"{text}\""), remedy))?);
        Ok(())
    }

    fn seek_not_done(&mut self) {
        match (self.queue.next_not_done(), self.queue.paths.len() - self.queue.done) {
            (Some(index), _) => {
                self.go_to(index);
                self.on_arrival(Arrival::SeekNotDone);
            }
            (None, 0) => self.say(format!("All done: {}", count(self.queue.done, "recording"))),
            (None, left) => {
                self.say(format!("All done, but for {} that can't be opened", count(left, "recording")))
            }
        }
    }

    pub(super) fn mark_done(&mut self) -> Result<()> {
        if self.open.is_ok() {
            self.check_editable()?;
            self.end_started()?;
            let labels = &self.recording()?.labels;
            // A doubled Enter on a slow link would pass the next recording off as normal.
            if !labels.done
                && labels.events.is_empty()
                && labels.verdict.is_none()
                && !self.queue.entries[self.queue.index].played
            {
                let [play, verdict] = ["play", "verdict"].map(|action| self.options.keymap.key_of(action));
                let remedy = format!("Play it ({play}), label it, or give a verdict ({verdict})");
                return Err(Error::new(
                    "not marked done: it has no event or verdict, and was never played",
                    remedy,
                ));
            }
            self.edit(|labels| labels.done = true)?;
        }
        self.seek_not_done();
        Ok(())
    }

    pub(super) fn mark_undone(&mut self) -> Result<()> {
        self.edit(|labels| labels.done = false)
    }

    pub(super) fn set_channel(&mut self, text: &str) -> Result<()> {
        let number = text
            .parse::<usize>()
            .map_err(|_| Error::new(format!("\"{text}\" is not a channel"), "Give its number, from 1"))?;
        self.open.as_ref().map_or(Ok(()), |open| open.recording.check_channel(number.wrapping_sub(1)))?;
        self.inputs.channel = number;
        self.reopen(false)
    }

    pub(super) fn set_reference(&mut self, text: &str) -> Result<()> {
        let recording = self.recording()?.recording.clone();
        self.inputs.reference = match (text, text.parse::<usize>()) {
            ("", _) => {
                self.mode = Mode::Menu(Menu::references(recording.channels(), self.inputs.channel));
                return Ok(());
            }
            ("none" | "off", _) => None,
            (_, Ok(number)) => {
                recording.check_channel(number.wrapping_sub(1)).map(|()| Some(Reference::Channel(number)))?
            }
            _ => Some(Reference::File(text.into())),
        };
        let needs_reference = self.analysis.chain[Family::Denoise]
            .as_ref()
            .is_some_and(|method| method.declared.needs_reference);
        match (&self.inputs.reference, needs_reference) {
            (Some(_), false) => {
                self.use_method(Family::Denoise, self.methods(Family::Denoise).into_iter().next())
            }
            (None, true) => self.use_method(Family::Denoise, None),
            _ => {}
        }
        self.reopen(false)
    }
}
