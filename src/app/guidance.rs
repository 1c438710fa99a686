//! What the screen tells the user: the hints, the banner and the help.

use std::path::Path;

use super::actions::GROUPS;
use super::keymap::Key;
use super::prompt::Purpose;
use super::state::{Mode, State};
use crate::error::Error;
use crate::playback::Invitation;
use crate::plot::theme::Role;
use crate::text::{fit, fit_name, wrap};

/// A key, and what it does.
pub type Hint = (String, String);

/// The least width of a column of the help.
const HELP_COLUMN: u16 = 40;

pub enum HelpLine {
    Heading(&'static str),
    Entry(Hint),
    Blank,
}

fn invite(invitation: &Invitation, over_ssh: bool) -> Vec<(String, Role)> {
    let Invitation { address, port, ssh, needs_click } = invitation;
    let (say, copy) =
        (|text: &str| (text.to_owned(), Role::Text), |text: &str| (text.to_owned(), Role::Accent));
    if *needs_click {
        return vec![say("Click \"Turn the sound on\" in the tab at"), copy(address)];
    }
    let first = if over_ssh {
        "To listen, run this on your own computer, then open the address:"
    } else {
        "To listen, open the address. From another computer, run this there first:"
    };
    let running = format!("Or here: press : Enter ~C and type -L {port}:localhost:{port}   (Esc hides this)");
    vec![say(first), copy(ssh), copy(address), (running, Role::Faint)]
}

impl State {
    /// An error for a narrow screen: a long path keeps its two ends. In a blind review it has none.
    pub fn brief(&self, error: &Error) -> String {
        let shown = |path: &Path| {
            if self.queue.blind { "this file".into() } else { fit_name(&path.to_string_lossy(), 72) }
        };
        let path = error.path().map(|path| shown(path) + ": ").unwrap_or_default();
        let mut cause = error.cause().to_owned();
        // A parameter's name keeps its case.
        if let Some(first) =
            cause.get_mut(..1).filter(|_| path.is_empty() && !error.cause().contains(" can't be \""))
        {
            first.make_ascii_uppercase();
        }
        format!("{path}{cause}. {}.", error.remedy())
    }

    pub fn shows_invitation(&self) -> bool {
        self.listening.invitation.is_some() && !self.listening.invitation_hidden
    }

    /// What stays above the status line for as long as it is true.
    pub fn banner(&self) -> Vec<(String, Role)> {
        let width = usize::from(self.area.width.saturating_sub(2));
        let mut lines: Vec<(String, Role)> = Vec::new();
        lines.extend(
            self.saving
                .failure
                .iter()
                .map(|error| (format!("NOT SAVED, still trying. {}", self.brief(error)), Role::Error)),
        );
        if let Some(Err(error)) = self.open.as_ref().ok().map(|open| &open.place) {
            lines.push((format!("Read-only. {}", self.brief(error)), Role::Warning));
        }
        if let Mode::Editor(editor) = &self.mode
            && let Some((_, settings)) = self.settings_of(editor.owner)
        {
            // One line whatever its length, so that the panes hold still from one parameter to the next.
            let param = &settings.params()[editor.index];
            lines.push((fit(&format!("{} ({})", param.about, param.range()), width), Role::Faint));
        }
        match &self.listening.invitation {
            Some(invitation) if self.shows_invitation() => {
                lines.extend(invite(invitation, self.options.over_ssh))
            }
            _ => lines.extend(self.options.tour.get(self.queue.index).map(|tip| (tip.clone(), Role::Accent))),
        }
        lines
            .into_iter()
            .flat_map(|(text, role)| wrap(&text, width).into_iter().map(move |line| (line, role)))
            .collect()
    }

    fn class_hints(&self) -> Vec<Hint> {
        let classes = self.open.iter().flat_map(|open| &open.study.scheme.classes);
        let mut keyed: Vec<_> = classes
            .filter_map(|class| Some((class.key?, self.options.keymap.class_key(class.key?)?, &class.name)))
            .collect();
        keyed.sort_by_key(|(digit, ..)| *digit);
        keyed.into_iter().map(|(_, key, name)| (key.to_string(), name.clone())).collect()
    }

    /// The keys that matter now, the most useful first. The last is shown whatever the width.
    pub fn hints(&self) -> Vec<Hint> {
        let fixed = |hints: &[(&str, &str)]| {
            hints.iter().map(|(key, text)| (key.to_string(), text.to_string())).collect::<Vec<Hint>>()
        };
        let of = |hints: &[(&str, &str)]| {
            hints
                .iter()
                .map(|(action, text)| (self.options.keymap.key_of(action), text.to_string()))
                .collect::<Vec<Hint>>()
        };
        let play = of(&[("play", if self.listening.playing.is_some() { "pause" } else { "play" })]);
        let classes = self.class_hints();
        let (few, rest) = classes.split_at(classes.len().min(2));
        let crackle = of(&[("next-crackle", "crackle")][..usize::from(self.crackle_in_hand().is_some())]);
        let hints = match (&self.mode, &self.open) {
            (Mode::Editor(_), _) => {
                return [
                    fixed(&[("←→", "choose"), ("↑↓", "change"), ("0-9", "type"), ("x", "default")]),
                    of(&[("flip", "flip")]),
                    play,
                    fixed(&[("Esc", "close")]),
                ]
                .concat();
            }
            (Mode::List(list), _) if list.typing.is_some() => {
                return fixed(&[("Enter", "apply"), ("↑↓", "move"), ("Esc", "cancel")]);
            }
            (Mode::List(_), _) => {
                return fixed(&[
                    ("Enter", "open"),
                    ("j k", "move"),
                    ("/", "filter"),
                    ("x", "no filter"),
                    ("s", "sort"),
                    ("Esc", "close"),
                ]);
            }
            (Mode::Band(_), Ok(open)) => {
                let finish = if open.selection.is_some() {
                    of(&[("class", "label it")])
                } else {
                    fixed(&[("Enter", "keep")])
                };
                return [
                    fixed(&[("↑↓", "move the edge"), ("Tab", "other edge")]),
                    finish,
                    fixed(&[("←→", "time"), ("Esc", "cancel")]),
                ]
                .concat();
            }
            (Mode::Menu(_), _) => {
                return fixed(&[("↑↓", "move"), ("Enter", "or its key picks"), ("Esc", "close")]);
            }
            (Mode::Help(_), _) => return fixed(&[("↑↓", "scroll"), ("Space", "page"), ("Esc", "close")]),
            (Mode::Prompt(prompt), _) if matches!(prompt.purpose, Purpose::Note(_)) => {
                return fixed(&[("Enter", "save"), ("Esc", "leave")]);
            }
            (_, Err(_)) => of(&[("next", "next"), ("previous", "previous"), ("quit", "quit")]),
            (_, Ok(open)) if self.options.read_only || open.place.is_err() => [
                play,
                of(&[
                    ("select", "select"),
                    ("separate", "separate"),
                    ("next", "next"),
                    ("previous", "previous"),
                    ("quit", "quit"),
                ]),
            ]
            .concat(),
            (_, Ok(open)) if open.dispute().is_some() => {
                let [upper, lower] =
                    [0, 1].map(|side| format!("take {}'s", fit(&open.others[side].name, 10)));
                [
                    play,
                    of(&[
                        ("take-upper", &upper),
                        ("take-lower", &lower),
                        ("dispute", "skip"),
                        ("class", "own label"),
                    ]),
                ]
                .concat()
            }
            (_, Ok(open)) if open.selection.is_some() => [
                &play,
                &of(&[("cancel", "drop")]),
                few,
                &of(&[("next-phase", "next breath")]),
                rest,
                &of(&[("box", "box"), ("zoom-selection", "zoom"), ("loop", "loop")]),
            ]
            .concat(),
            (_, Ok(open)) if open.started.is_some() => {
                [of(&[("class", "end the event here"), ("cancel", "drop it")]), play].concat()
            }
            (_, Ok(open)) if open.chosen.as_ref().is_some_and(|event| open.is_suggestion(event)) => {
                let settle = [
                    ("accept", "accept"),
                    ("delete", "reject"),
                    ("class", "relabel"),
                    ("next-event", "skip"),
                ];
                let more = [("accept-all", "all"), ("more", "more"), ("fewer", "fewer"), ("suggest", "hide")];
                [play, of(&settle), crackle, of(&more)].concat()
            }
            (_, Ok(open)) if open.chosen.is_some() => {
                let edits = [
                    ("class", "relabel"),
                    ("delete", "delete"),
                    ("move-start", "start"),
                    ("move-end", "end"),
                    ("note", "note"),
                    ("next-event", "next"),
                    ("split", "split"),
                    ("merge", "merge"),
                    ("box", "box"),
                ];
                [play, of(&edits[..2]), crackle, of(&edits[2..]), of(&[("cancel", "let go")])].concat()
            }
            _ if self.focus.track.is_some_and(|track| track.family().is_some()) => {
                let tracks =
                    of(&[("track", "track"), ("edit", "edit"), ("flip", "flip"), ("select", "select")]);
                [
                    &play,
                    &tracks,
                    few,
                    &of(&[
                        ("done", "done"),
                        ("separate", "separate"),
                        ("kernel", "kernel"),
                        ("panes", "panes"),
                    ]),
                ]
                .concat()
            }
            _ => {
                let more = of(&[
                    ("next", "next"),
                    ("list", "list"),
                    ("next-event", "choose"),
                    ("undo", "undo"),
                    ("verdict", "verdict"),
                    ("zoom-in", "zoom"),
                ]);
                let others = self.open.as_ref().map_or(0, |open| open.others.len());
                let suggested = self.open.as_ref().map_or(0, |open| open.suggestions.events.len());
                let taking = of(match others {
                    _ if suggested > 0 => &[("next-event", "choose"), ("accept-all", "accept all")],
                    _ if self.suggesting.is_shown => &[("more", "weaker ones")],
                    0 if self.queue.blind => &[],
                    0 => &[("suggest", "suggest")],
                    1 => &[("accept", "take"), ("accept-all", "all")],
                    _ => &[("dispute", "disputes"), ("accept-all", "take")],
                });
                [
                    &play,
                    &of(&[("select", "select"), ("next-phase", "breath")]),
                    &if self.area.width < 100 { of(&[("class", "label")]) } else { few.to_vec() },
                    &of(&[("done", "done")]),
                    &taking,
                    &of(&[("separate", "separate"), ("suggest", "suggest")][..1 + usize::from(others > 0)]),
                    &more,
                    rest,
                ]
                .concat()
            }
        };
        [hints, of(&[("help", "help")])].concat()
    }

    pub fn help(&self) -> Vec<HelpLine> {
        let mut lines = Vec::new();
        for (index, (heading, actions)) in GROUPS.iter().enumerate() {
            lines.push(HelpLine::Heading(heading));
            lines.extend(actions.iter().map(|action| {
                HelpLine::Entry((self.options.keymap.key_of(action.name), action.help.into()))
            }));
            lines.push(HelpLine::Blank);
            if index == 0 {
                lines.push(HelpLine::Heading("Classes"));
                lines.extend(self.class_hints().into_iter().map(HelpLine::Entry).chain([HelpLine::Blank]));
            }
        }
        lines
    }

    /// The help's columns, and the rows of each.
    pub fn help_shape(&self) -> (usize, usize) {
        let columns = usize::from((self.area.width / HELP_COLUMN).clamp(1, 4));
        (columns, self.help().len().div_ceil(columns))
    }

    pub(super) fn scroll_help(&mut self, scroll: usize, key: Key) {
        let page = usize::from(self.area.height.saturating_sub(3));
        let scroll = match key {
            Key::Down | Key::Char('j') => scroll + 1,
            Key::Up | Key::Char('k') => scroll.saturating_sub(1),
            Key::PageDown | Key::Char(' ' | 'L') => scroll + page,
            Key::PageUp | Key::Char('H') => scroll.saturating_sub(page),
            _ => return,
        };
        self.mode = Mode::Help(scroll.min(self.help_shape().1.saturating_sub(page)));
    }
}
