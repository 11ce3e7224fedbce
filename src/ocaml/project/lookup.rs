//! Which unit a module's name means, and what to say when it means none.

use super::description::{Kind, Rules};
use super::units::{Unit, Units};
use super::{Project, UnitId, findlib, folders, paths, sourceless};
use crate::ocaml::library;
use crate::ocaml::syntax::ast::Name;
use crate::source::{Origin, Problem, Span};
use std::collections::BTreeSet;

/// Well-known modules that cekr does not have. A program can name them, and stops if it calls into one.
const LACKING: [&str; 6] = [
    "CamlinternalFormat",
    "CamlinternalFormatBasics",
    "CamlinternalOO",
    "Dynlink",
    "Graphics",
    "Toploop",
];

impl Project {
    /// Another module of a unit's own wrapped library. dune opens the wrapper last, so these beat what `-open` brings.
    pub fn wrapped_sibling(&mut self, unit: UnitId, name: &str) -> Option<UnitId> {
        self.library_of(unit)?.wrapper.as_ref()?;
        self.units.catch_up(&self.description);
        let sibling = self.units.sibling(&self.description, unit, name);
        sibling.filter(|&sibling| sibling != unit)
    }

    pub fn standard_library(&self) -> UnitId {
        self.standard_module("Stdlib").expect("the library has it")
    }

    pub fn built_in_module(&self, name: &str) -> Option<UnitId> {
        Units::built_in(name)
    }

    /// The module of this name in the standard library that the program runs, or else in the built-in one.
    pub fn standard_module(&self, name: &str) -> Option<UnitId> {
        let name = match name {
            "Pervasives" => "Stdlib",
            "CamlinternalLazy" => "Lazy",
            _ => name,
        };
        self.units.standard(name).or_else(|| Units::built_in(name))
    }

    pub fn has_installed_library(&self) -> bool {
        self.description.standard.is_some()
    }

    /// Whether a unit is a module inside `Stdlib`.
    pub(super) fn is_in_stdlib(&self, unit: UnitId) -> bool {
        let is_inside = match self.units.get(unit) {
            Unit::BuiltIn(index) => library::MODULES[*index].visibility.is_in_stdlib(),
            Unit::Standard(name) => !name.starts_with("Camlinternal"),
            Unit::Module { .. } | Unit::Group { .. } => false,
        };
        is_inside && &**self.name(unit) != "Stdlib"
    }

    /// The modules of `Stdlib`.
    pub fn standard_modules(&self) -> Vec<(Name, UnitId)> {
        let installed = self
            .description
            .standard
            .iter()
            .flat_map(|standard| &standard.modules);
        let names: BTreeSet<&str> = library::MODULES
            .iter()
            .map(|module| module.name)
            .chain(installed.map(String::as_str))
            .collect();
        let members = names
            .into_iter()
            .filter_map(|name| Some((name.into(), self.standard_module(name)?)));
        let mut members: Vec<_> = members
            .filter(|&(_, unit)| self.is_in_stdlib(unit))
            .collect();
        members.push(("Pervasives".into(), self.standard_library()));
        members
    }

    /// The built-in module in which code of this origin may look for a name that an installed one lacks. The built-in
    /// library has names of its own there. At the prompt, the names of later versions work wherever they make no value of
    /// an abstract type.
    pub fn built_in_behind(&self, unit: UnitId, name: &str, origin: Origin) -> Option<UnitId> {
        const PLAIN: [&str; 14] = [
            "Array",
            "Bool",
            "Bytes",
            "Char",
            "Float",
            "Fun",
            "Int",
            "Int32",
            "Int64",
            "List",
            "Nativeint",
            "Seq",
            "String",
            "Uchar",
        ];
        let module = &**self.name(unit);
        let is_allowed = origin == Origin::Library
            || (origin == Origin::Typed
                && PLAIN.contains(&module)
                && library::is_later_addition(module, name));
        Units::built_in(module).filter(|_| is_allowed && self.origin(unit) == Origin::Standard)
    }

    /// Why a value that has no code has none, if there is more to say than that.
    pub fn cause_of_absence(&self, path: &str) -> Option<String> {
        sourceless::cause_of_absence(&self.description, path)
    }

    pub fn lacks(&self, name: &str) -> bool {
        LACKING.contains(&name)
    }

    /// The unit that a module's name means in the unit `from`, in text of this origin.
    pub fn find(
        &mut self,
        from: UnitId,
        name: &str,
        origin: Origin,
        span: Span,
    ) -> Result<Option<UnitId>, Problem> {
        let found = self.find_installed(from, name, origin, span)?;
        Ok(found.and_then(|unit| self.replacement(unit, name).or(found)))
    }

    /// The unit whose types a module's name means. One that cekr has its own code for may have only installed types.
    pub fn find_declared(
        &mut self,
        from: UnitId,
        name: &str,
        origin: Origin,
        span: Span,
    ) -> Result<Option<UnitId>, Problem> {
        if self.origin(from) == Origin::Library {
            Ok(self.standard_module(name))
        } else if library::has_interface(name) {
            self.find(from, name, origin, span)
        } else {
            self.find_installed(from, name, origin, span)
        }
    }

    /// The module of cekr's own that takes the place of an installed one.
    fn replacement(&self, unit: UnitId, name: &str) -> Option<UnitId> {
        let visibility = library::find(name)?.visibility;
        let is_replaced = self.origin(unit) == Origin::Installed
            && visibility.replaces(self.has_source(unit))
            && (visibility != library::Visibility::OldStandIn || self.legacy().has_rough_libraries);
        self.standard_module(name).filter(|_| is_replaced)
    }

    fn find_installed(
        &mut self,
        from: UnitId,
        name: &str,
        origin: Origin,
        span: Span,
    ) -> Result<Option<UnitId>, Problem> {
        let standard = self.standard_module(name);
        let Some(own_library) = self.units.get(from).library() else {
            let keeps_to_itself = matches!(self.units.get(from), Unit::BuiltIn(index) if !library::MODULES[*index].visibility.uses_installed_library());
            return Ok(Units::built_in(name)
                .filter(|_| keeps_to_itself)
                .or(standard));
        };
        let public =
            if library::find(name).is_none_or(|module| module.visibility.needs_no_library()) {
                standard
            } else {
                None
            };
        let is_known = self.is_at_least((5, 4)) || !library::is_latest_addition("Stdlib", name);
        if public.is_some() && is_known && self.description.rules != Rules::Compiler {
            return Ok(public);
        }
        if let Some(module) =
            folders::look_for(&self.description, own_library, name, &self.host, span)?
        {
            self.description.libraries[own_library].modules.push(module);
        }
        self.units.catch_up(&self.description);
        let own = self
            .units
            .sibling(&self.description, from, name)
            .filter(|&unit| unit != from || (origin == Origin::Typed && public.is_none()));
        self.shadows_standard_library |=
            own.is_some() && public.is_some() && is_known && self.description.root.is_none();
        let found = own.or_else(|| self.units.exported_to(&self.description, own_library, name));
        // A virtual library has only the interface of a module, and another library has its code.
        let found = match found {
            Some(unit) if self.has_source(unit) => found,
            None if public.is_some() && is_known => None,
            _ => self
                .units
                .linked(&self.description, name)
                .filter(|&unit| unit != from)
                .or(found),
        };
        Ok(match found {
            Some(unit) => Some(unit),
            None if origin == Origin::Typed => {
                public.or_else(|| self.units.anywhere(&self.description, name))
            }
            None => public,
        })
    }

    fn has_source(&self, unit: UnitId) -> bool {
        match self.units.get(unit) {
            Unit::Module { library, module } => self.description.libraries[*library].modules
                [*module]
                .implementation
                .is_some(),
            _ => true,
        }
    }

    /// The modules that a unit can name.
    pub fn module_names(&self, from: UnitId) -> Vec<Name> {
        let standard = library::MODULES
            .iter()
            .filter(|module| module.visibility.needs_no_library())
            .map(|module| module.name);
        let own = self.units.get(from).library();
        let mut names: Vec<Name> = standard.map(Name::from).collect();
        for index in own.map_or(Vec::new(), |own| self.description.closure(own)) {
            let library = &self.description.libraries[index];
            match &library.wrapper {
                Some(wrapper) if Some(index) != own => names.push(wrapper.as_str().into()),
                _ => names.extend(
                    library
                        .modules
                        .iter()
                        .filter(|module| {
                            Some(index) == own
                                || module.unit.as_ref().is_none_or(|unit| !unit.contains("__"))
                        })
                        .map(|module| module.name.as_str().into()),
                ),
            }
        }
        names
    }

    /// What to do about a module that a unit cannot find, if some installed library seems to have it.
    pub fn advice_on(&self, from: UnitId, name: &str) -> Option<String> {
        let disk = self.host.borrow().disk()?;
        let mut installed = findlib::Installed::new(&*disk, &self.description.current_folder);
        let package = [name.to_lowercase(), paths::uncapitalized(name)]
            .into_iter()
            .find(|package| installed.has(package))?;
        Some(match self.library_of(from)?.kind {
            Kind::Folders(_) => {
                format!("it seems to be in an installed library, which `--package {package}` adds")
            }
            _ => format!(
                "it seems to be in an installed library; add `{package}` to `(libraries …)` in the dune file"
            ),
        })
    }
}
