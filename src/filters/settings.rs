//! The values given for a list of parameters.

use std::collections::BTreeMap;

use super::parameter::{Fallback, FromValue, Key, Parameter, Value};
use crate::error::{Error, ErrorKind, Result, suggestion};

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    declared: Vec<&'static Parameter>,
    given: BTreeMap<&'static str, (String, Value)>,
}

impl Settings {
    pub fn new(declared: impl IntoIterator<Item = &'static Parameter>) -> Self {
        Self { declared: declared.into_iter().collect(), given: BTreeMap::new() }
    }

    /// Gives a parameter a value, as it is typed. Empty text returns it to its fallback, as does "auto" where that
    /// is automatic.
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let parameter = self.declared.iter().find(|parameter| parameter.name == name).ok_or_else(|| {
            let hint = suggestion(name, self.declared.iter().map(|parameter| parameter.name));
            Error::parameter(format!("there is no parameter '{name}'{hint}"))
        })?;
        if text.is_empty() || (text == "auto" && matches!(parameter.fallback, Fallback::Automatic(_))) {
            self.given.remove(name);
        } else {
            self.given.insert(parameter.name, (text.into(), parameter.parse(text)?));
        }
        Ok(())
    }

    /// The value given, or else the fallback.
    pub fn get<T: FromValue>(&self, key: &Key<T>) -> Result<T> {
        let Parameter { name, fallback, .. } = key.parameter;
        let value = match (self.given.get(name), fallback) {
            (Some((_, value)), _) => Some(value.clone()),
            (None, Fallback::Value(text)) => Some(key.parameter.parse(text)?),
            (None, Fallback::Automatic(_)) => None,
            (None, Fallback::Required(_)) => {
                return Err(Error::parameter(format!("{name} must be given. {}", key.parameter.help)));
            }
        };
        T::from_value(value.as_ref())
            .ok_or_else(|| Error::new(ErrorKind::Internal, format!("{name} is declared with the wrong type")))
    }

    /// A parameter's value as it was typed, if that is not its fallback.
    pub fn changed(&self, parameter: &Parameter) -> Option<&str> {
        let (text, value) = self.given.get(parameter.name)?;
        let usual = if let Fallback::Value(usual) = parameter.fallback { parameter.parse(usual).ok() } else { None };
        (usual.as_ref() != Some(value)).then_some(text)
    }

    /// Every value in force, as `name=value` with spaces between.
    pub fn record(&self) -> String {
        let entry = |parameter: &&Parameter| match (self.given.get(parameter.name), parameter.fallback) {
            (Some((text, _)), _) => Some(format!("{}={text}", parameter.name)),
            (None, Fallback::Value(text)) => Some(format!("{}={text}", parameter.name)),
            _ => None,
        };
        self.declared.iter().filter_map(entry).collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filters::parameter::Kind;

    static SIZE: Key<Option<f64>> = Key::new("spacing", Kind::Positive, Fallback::Automatic("from the data"), "");
    static METHOD: Key<String> = Key::new("method", Kind::Choice(&["agw", "linear"]), Fallback::Value("agw"), "");

    #[test]
    fn values_are_checked_and_fall_back() {
        let mut settings = Settings::new([&SIZE.parameter, &METHOD.parameter]);
        assert_eq!((settings.get(&SIZE).unwrap(), settings.get(&METHOD).unwrap()), (None, "agw".into()));
        settings.set("spacing", "2e-3").unwrap();
        assert_eq!(settings.get(&SIZE).unwrap(), Some(0.002));
        assert_eq!(settings.record(), "spacing=2e-3 method=agw");
        settings.set("spacing", "auto").unwrap();
        assert_eq!(settings.get(&SIZE).unwrap(), None);
        for (name, text, said) in
            [("spacing", "nan", "above 0"), ("method", "liner", "mean 'linear'"), ("spaceing", "1", "mean 'spacing'")]
        {
            assert!(settings.set(name, text).unwrap_err().to_string().contains(said));
        }
    }
}
