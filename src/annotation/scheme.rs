//! What a study's annotators may say: its classes, their keys, and its verdicts.

use crate::colour::Rgb;

#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub name: String,
    /// 1 to 9.
    pub key: Option<usize>,
    pub colour: Option<Rgb>,
    pub subtypes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    pub classes: Vec<Class>,
    pub verdicts: Vec<String>,
}

impl Default for Scheme {
    fn default() -> Self {
        let names =
            ["wheeze", "crackles", "rhonchi", "stridor", "normal", "inhale", "exhale", "heart", "noise"];
        let class = |(index, name): (usize, &str)| {
            let subtypes = if name == "crackles" { vec!["fine".into(), "coarse".into()] } else { Vec::new() };
            Class { name: name.into(), key: Some(index + 1), colour: None, subtypes }
        };
        Self {
            classes: names.into_iter().enumerate().map(class).collect(),
            verdicts: ["normal", "wheeze", "crackles", "wheeze+crackles", "poor-quality"]
                .map(String::from)
                .into(),
        }
    }
}

/// A class without its subtype.
pub fn broad(class: &str) -> &str {
    class.split('/').next().unwrap_or(class)
}

impl Scheme {
    pub fn on_key(&self, key: usize) -> Option<&Class> {
        self.classes.iter().find(|class| class.key == Some(key))
    }

    /// Where the class of a label lies in the list, whatever its subtype.
    pub fn position(&self, label: &str) -> Option<usize> {
        let named = |name: &str| self.classes.iter().position(|class| class.name == name);
        named(label).or_else(|| named(broad(label)))
    }

    /// Every class, each followed by its subtypes.
    pub fn labels(&self) -> Vec<String> {
        let with_subtypes = |class: &Class| {
            let subtypes = class.subtypes.iter().map(|subtype| format!("{}/{subtype}", class.name));
            [class.name.clone()].into_iter().chain(subtypes).collect::<Vec<_>>()
        };
        self.classes.iter().flat_map(with_subtypes).collect()
    }
}
