//! The declaration of a filter's parameter, from which every front door's option is made.

use std::marker::PhantomData;

use glam::DVec3;
use serde::Serialize;
use serde_json::json;

use crate::error::{Error, Result, suggestion};
use crate::text::brief;

/// The z of a box that is given by four numbers.
const ANY_DEPTH: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The values that a parameter takes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(into = "serde_json::Value")]
pub(crate) enum Kind {
    /// A finite number in a closed range.
    Number {
        min: f64,
        max: f64,
    },
    /// A finite number above zero.
    Positive,
    Integer {
        min: usize,
        max: usize,
    },
    /// Off unless given.
    Flag,
    Choice(&'static [&'static str]),
    /// This many numbers, or any count for zero. Six are a box, which may be given without its z.
    Numbers(usize),
    /// The name of an input's array of this many components, or of any for zero.
    Array(usize),
    Text,
}

/// What holds when a parameter is not given.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "fallback", content = "default", rename_all = "lowercase")]
pub(crate) enum Fallback {
    /// This value, as it would be typed.
    Value(&'static str),
    /// The filter decides; the words say how, such as "from the seeding density" or "none".
    Automatic(&'static str),
    /// It must be given; a panel starts from this value, in plain view.
    Required(&'static str),
}

/// When a parameter applies. A panel hides it otherwise. In a filter that lacks what is named, it always applies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(into = "serde_json::Value")]
pub(crate) enum Condition {
    Always,
    /// The named choice or flag has one of these values.
    Is(&'static str, &'static [&'static str]),
    /// The named optional input is connected, or the named automatic number is given.
    Given(&'static str),
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Parameter {
    /// The flag, in kebab case. The ParaView property is the same in camel case.
    pub name: &'static str,
    #[serde(flatten)]
    pub kind: Kind,
    #[serde(flatten)]
    pub fallback: Fallback,
    /// The SI unit, or nothing.
    pub unit: &'static str,
    pub help: &'static str,
    pub is_advanced: bool,
    #[serde(flatten)]
    pub condition: Condition,
}

/// A parameter with the Rust type of its value: an `Option` where its fallback is automatic.
pub(crate) struct Key<T> {
    pub parameter: Parameter,
    value: PhantomData<fn() -> T>,
}

impl<T> Key<T> {
    pub const fn new(name: &'static str, kind: Kind, fallback: Fallback, help: &'static str) -> Self {
        let parameter =
            Parameter { name, kind, fallback, unit: "", help, is_advanced: false, condition: Condition::Always };
        Self { parameter, value: PhantomData }
    }

    pub const fn unit(mut self, unit: &'static str) -> Self {
        self.parameter.unit = unit;
        self
    }

    pub const fn advanced(mut self) -> Self {
        self.parameter.is_advanced = true;
        self
    }

    pub const fn when(mut self, condition: Condition) -> Self {
        self.parameter.condition = condition;
        self
    }
}

impl Key<bool> {
    pub const fn flag(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Kind::Flag, Fallback::Value("false"), help)
    }
}

impl Kind {
    pub const ANY_NUMBER: Self = Self::Number { min: f64::NEG_INFINITY, max: f64::INFINITY };
    pub const NOT_NEGATIVE: Self = Self::Number { min: 0.0, max: f64::INFINITY };

    /// The values allowed, in words.
    pub fn description(self) -> String {
        match self {
            Self::Number { min, max } => match (min.is_finite(), max.is_finite()) {
                (true, true) => format!("a number from {} to {}", brief(min), brief(max)),
                (true, false) => format!("a number, {} or more", brief(min)),
                (false, true) => format!("a number, {} or less", brief(max)),
                (false, false) => "a number".into(),
            },
            Self::Positive => "a number above 0".into(),
            Self::Integer { min, max } => format!("a whole number from {min} to {max}"),
            Self::Flag => "true or false".into(),
            Self::Choice(choices) => format!("one of {}", choices.join(", ")),
            Self::Numbers(0) => "numbers with commas between".into(),
            Self::Numbers(6) => "6 numbers with commas between, or 4 for a plane".into(),
            Self::Numbers(count) => format!("{count} numbers with commas between"),
            Self::Array(_) => "the name of an array".into(),
            Self::Text => "text".into(),
        }
    }
}

/// The catalogue's entries for a kind. JSON has no infinity: an open end is null.
impl From<Kind> for serde_json::Value {
    fn from(kind: Kind) -> Self {
        let mut entries = match kind {
            Kind::Number { min, max } => json!({"kind": "number", "min": min, "max": max}),
            Kind::Positive => json!({"kind": "positive", "min": 0}),
            Kind::Integer { min, max } => json!({"kind": "integer", "min": min, "max": max}),
            Kind::Flag => json!({"kind": "flag"}),
            Kind::Choice(choices) => json!({"kind": "choice", "choices": choices}),
            Kind::Numbers(count) => json!({"kind": "numbers", "count": count}),
            Kind::Array(components) => json!({"kind": "array", "count": components}),
            Kind::Text => json!({"kind": "text"}),
        };
        entries["allowed"] = kind.description().into();
        entries
    }
}

impl From<Condition> for serde_json::Value {
    fn from(condition: Condition) -> Self {
        match condition {
            Condition::Always => json!({}),
            Condition::Is(name, values) => json!({"depends_on": name, "depends_on_values": values}),
            Condition::Given(name) => json!({"depends_on": name}),
        }
    }
}

/// A parameter's value, checked against its kind.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Number(f64),
    Flag(bool),
    Numbers(Vec<f64>),
    Text(String),
}

impl Parameter {
    /// Reads a value as it is typed.
    pub fn parse(&self, text: &str) -> Result<Value> {
        let word = text.trim();
        let number = |word: &str| word.trim().parse::<f64>().ok().filter(|value| value.is_finite());
        let value = match self.kind {
            Kind::Number { min, max } => number(word).filter(|value| (min..=max).contains(value)).map(Value::Number),
            Kind::Positive => number(word).filter(|&value| value > 0.0).map(Value::Number),
            Kind::Integer { min, max } => number(word)
                .filter(|value| value.fract() == 0.0 && (min as f64..=max as f64).contains(value))
                .map(Value::Number),
            Kind::Flag => match word.to_lowercase().as_str() {
                "true" | "1" | "yes" | "on" => Some(Value::Flag(true)),
                "false" | "0" | "no" | "off" => Some(Value::Flag(false)),
                _ => None,
            },
            Kind::Choice(choices) => choices
                .iter()
                .find(|choice| choice.eq_ignore_ascii_case(word))
                .map(|&choice| Value::Text(choice.into())),
            Kind::Numbers(count) => (word.split(',').map(number).collect::<Option<Vec<f64>>>())
                .map(|numbers| with_depth(numbers, count))
                .filter(|numbers| count == 0 || numbers.len() == count)
                .map(Value::Numbers),
            Kind::Array(_) | Kind::Text => Some(Value::Text(text.into())),
        };
        value.ok_or_else(|| {
            let hint = if let Kind::Choice(choices) = self.kind {
                suggestion(word, choices.iter().copied())
            } else {
                String::new()
            };
            Error::parameter(format!("{} must be {}, not '{text}'{hint}", self.name, self.kind.description()))
        })
    }
}

/// A list of numbers, where a box that is given without its z gets any.
fn with_depth(numbers: Vec<f64>, count: usize) -> Vec<f64> {
    if (count, numbers.len()) == (6, 4) { [&numbers[..], &ANY_DEPTH].concat() } else { numbers }
}

/// The lowest and the highest corner of a box, whichever of its ends were given first.
pub(super) fn corners([x0, x1, y0, y1, z0, z1]: [f64; 6]) -> [DVec3; 2] {
    let [one, other] = [DVec3::new(x0, y0, z0), DVec3::new(x1, y1, z1)];
    [one.min(other), one.max(other)]
}

/// A Rust type that a parameter's value can be read as.
pub(crate) trait FromValue: Sized {
    fn from_value(value: Option<&Value>) -> Option<Self>;
}

impl FromValue for f64 {
    fn from_value(value: Option<&Value>) -> Option<Self> {
        if let Value::Number(number) = value? { Some(*number) } else { None }
    }
}

impl FromValue for usize {
    fn from_value(value: Option<&Value>) -> Option<Self> {
        f64::from_value(value).map(|number| number as usize)
    }
}

impl FromValue for bool {
    fn from_value(value: Option<&Value>) -> Option<Self> {
        if let Value::Flag(flag) = value? { Some(*flag) } else { None }
    }
}

impl FromValue for String {
    fn from_value(value: Option<&Value>) -> Option<Self> {
        if let Value::Text(text) = value? { Some(text.clone()) } else { None }
    }
}

impl FromValue for Vec<f64> {
    fn from_value(value: Option<&Value>) -> Option<Self> {
        if let Value::Numbers(numbers) = value? { Some(numbers.clone()) } else { None }
    }
}

impl<const N: usize> FromValue for [f64; N] {
    fn from_value(value: Option<&Value>) -> Option<Self> {
        Vec::from_value(value)?.try_into().ok()
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Option<&Value>) -> Option<Self> {
        if value.is_none() { Some(None) } else { T::from_value(value).map(Some) }
    }
}
