//! Compilation units, numbered, and which of them a name means under dune's rules for wrapping and for folders.

use super::description::{Description, Kind};
use crate::ocaml::library;
use crate::ocaml::syntax::ast::Name;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct UnitId(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Unit {
    /// A module of the built-in library, by its place in the table of those.
    BuiltIn(usize),
    /// A module of the installed standard library.
    Standard(Name),
    Module {
        library: usize,
        module: usize,
    },
    /// The aliases that dune makes for a wrapped library, or for a folder in it.
    Group {
        library: usize,
        path: Vec<String>,
    },
}

impl Unit {
    pub fn library(&self) -> Option<usize> {
        match self {
            Unit::BuiltIn(_) | Unit::Standard(_) => None,
            Unit::Module { library, .. } | Unit::Group { library, .. } => Some(*library),
        }
    }
}

/// What one library has, by name.
#[derive(Default)]
struct Index {
    /// By their groups and then their own names. A group is here too, and is `None`.
    members: FxHashMap<Vec<String>, Option<usize>>,
    /// The modules that have been indexed.
    count: usize,
    /// The libraries that it can see, nearest first, and how many it named when that was worked out.
    visible: (usize, Vec<usize>),
}

pub struct Units {
    units: Vec<(Name, Unit)>,
    ids: FxHashMap<Unit, UnitId>,
    indices: Vec<Index>,
    entry: UnitId,
}

impl Units {
    pub fn new(description: &Description) -> Units {
        let standard = library::MODULES
            .iter()
            .enumerate()
            .map(|(index, module)| (module.name.into(), Unit::BuiltIn(index)));
        let mut units = Units {
            units: standard.collect(),
            ids: FxHashMap::default(),
            indices: Vec::new(),
            entry: UnitId(0),
        };
        units.catch_up(description);
        units.entry = units.module(description, 0, description.entry);
        units
    }

    /// Takes in the libraries and the modules that have been added to the description.
    pub fn catch_up(&mut self, description: &Description) {
        self.indices
            .resize_with(description.libraries.len(), Index::default);
        for (index, library) in self.indices.iter_mut().zip(&description.libraries) {
            for (position, module) in library.modules.iter().enumerate().skip(index.count) {
                for depth in 1..=module.group.len() {
                    index
                        .members
                        .entry(module.group[..depth].to_vec())
                        .or_insert(None);
                }
                index.members.insert(
                    [
                        &module.group[..],
                        std::slice::from_ref(module.unit.as_ref().unwrap_or(&module.name)),
                    ]
                    .concat(),
                    Some(position),
                );
            }
            index.count = library.modules.len();
        }
    }

    pub fn built_in(name: &str) -> Option<UnitId> {
        library::MODULES
            .iter()
            .position(|module| module.name == name)
            .map(|index| UnitId(index as u32))
    }

    pub fn add_standard(&mut self, name: &str) {
        self.intern(name, Unit::Standard(name.into()));
    }

    pub fn standard(&self, name: &str) -> Option<UnitId> {
        self.ids.get(&Unit::Standard(name.into())).copied()
    }

    pub fn entry(&self) -> UnitId {
        self.entry
    }

    pub fn get(&self, id: UnitId) -> &Unit {
        &self.units[id.0 as usize].1
    }

    pub fn name(&self, id: UnitId) -> &Name {
        &self.units[id.0 as usize].0
    }

    fn intern(&mut self, name: &str, unit: Unit) -> UnitId {
        *self.ids.entry(unit.clone()).or_insert_with(|| {
            self.units.push((name.into(), unit));
            UnitId(self.units.len() as u32 - 1)
        })
    }

    fn module(&mut self, description: &Description, library: usize, module: usize) -> UnitId {
        self.intern(
            &description.libraries[library].modules[module].name,
            Unit::Module { library, module },
        )
    }

    pub fn all_in(&mut self, description: &Description, library: usize) -> Vec<UnitId> {
        (0..description.libraries[library].modules.len())
            .map(|module| self.module(description, library, module))
            .collect()
    }

    fn position(&self, library: usize, group: &[String], name: &str) -> Option<Option<usize>> {
        self.indices[library]
            .members
            .get(&[group, &[name.to_owned()]].concat())
            .copied()
    }

    /// The group at `path`: the module in it that has its name, or else the aliases of all that are in it.
    fn group(
        &mut self,
        description: &Description,
        library: usize,
        path: Vec<String>,
        name: &str,
    ) -> UnitId {
        match self.position(library, &path, name) {
            Some(Some(module)) => self.module(description, library, module),
            _ => self.intern(name, Unit::Group { library, path }),
        }
    }

    fn member(
        &mut self,
        description: &Description,
        library: usize,
        group: &[String],
        name: &str,
    ) -> Option<UnitId> {
        Some(match self.position(library, group, name)? {
            Some(module) => self.module(description, library, module),
            None => self.group(
                description,
                library,
                [group, &[name.to_owned()]].concat(),
                name,
            ),
        })
    }

    pub fn members(
        &mut self,
        description: &Description,
        library: usize,
        group: &[String],
    ) -> Vec<(Name, UnitId)> {
        let paths = self.indices[library].members.keys();
        let mut names: Vec<String> = paths
            .filter_map(|path| path.split_last().filter(|(_, outer)| *outer == group))
            .map(|(name, _)| name.clone())
            .collect();
        names.sort();
        names
            .into_iter()
            .filter_map(|name| {
                Some((
                    name.as_str().into(),
                    self.member(description, library, group, &name)?,
                ))
            })
            .collect()
    }

    /// The unit of this name in the same library as `from`: in its own folder, or else in the nearest around it.
    pub fn sibling(
        &mut self,
        description: &Description,
        from: UnitId,
        name: &str,
    ) -> Option<UnitId> {
        let Unit::Module { library, module } = *self.get(from) else {
            return None;
        };
        let group = &description.libraries[library].modules[module].group;
        let nearest = (0..=group.len())
            .rev()
            .find_map(|depth| self.member(description, library, &group[..depth], name));
        nearest.or_else(|| self.by_object_name(description, library, name))
    }

    /// `Lib__Util`, as the aliases that dune writes have it.
    fn by_object_name(
        &mut self,
        description: &Description,
        library: usize,
        name: &str,
    ) -> Option<UnitId> {
        let inner = name
            .strip_prefix(description.libraries[library].wrapper.as_deref()?)?
            .strip_prefix("__")?;
        if inner.is_empty() {
            return Some(self.intern(
                name,
                Unit::Group {
                    library,
                    path: Vec::new(),
                },
            ));
        }
        let path: Vec<String> = inner.split("__").map(String::from).collect();
        let whole = self.member(description, library, &[], inner);
        whole.or_else(|| {
            self.member(
                description,
                library,
                &path[..path.len() - 1],
                &path[path.len() - 1],
            )
        })
    }

    /// The unit of this name that one of the libraries which `user` needs shows to others.
    pub fn exported_to(
        &mut self,
        description: &Description,
        user: usize,
        name: &str,
    ) -> Option<UnitId> {
        let named = description.libraries[user].requires.len();
        if self.indices[user].visible.0 != named {
            self.indices[user].visible = (
                named,
                description
                    .closure(user)
                    .into_iter()
                    .rev()
                    .filter(|&each| each != user)
                    .collect(),
            );
        }
        self.indices[user]
            .visible
            .1
            .clone()
            .into_iter()
            .find_map(
                |library| match description.libraries[library].wrapper.as_deref() {
                    Some(wrapper) if wrapper == name => {
                        Some(self.group(description, library, Vec::new(), name))
                    }
                    Some(_) => self.by_object_name(description, library, name),
                    None => self.member(description, library, &[], name),
                },
            )
    }

    /// The unit of this name in any library, with its implementation if one has that. A program has only one.
    pub fn linked(&mut self, description: &Description, name: &str) -> Option<UnitId> {
        let found = description
            .libraries
            .iter()
            .enumerate()
            .filter_map(|(index, library)| {
                let position = self.position(index, &[], name)??;
                let module = &library.modules[position];
                module
                    .unit
                    .as_ref()
                    .map(|_| (module.implementation.is_none(), index, position))
            });
        let (_, library, module) = found.min()?;
        Some(self.module(description, library, module))
    }

    /// Any of the user's own modules or libraries that has this name, for the person debugging.
    pub fn anywhere(&mut self, description: &Description, name: &str) -> Option<UnitId> {
        description.closure(0).into_iter().rev().find_map(|index| {
            match &description.libraries[index] {
                library if library.kind == Kind::Installed => None,
                library if library.wrapper.as_deref() == Some(name) => {
                    Some(self.group(description, index, Vec::new(), name))
                }
                library => library
                    .modules
                    .iter()
                    .position(|module| module.name == name)
                    .map(|module| self.module(description, index, module)),
            }
        })
    }

    /// The modules that a unit is in, and itself.
    pub fn path(&self, description: &Description, id: UnitId) -> String {
        let Unit::Module { library, module } = *self.get(id) else {
            return self.name(id).to_string();
        };
        let library = &description.libraries[library];
        let module = &library.modules[module];
        if let Some(unit) = &module.unit {
            let unit = unit.strip_prefix("Dune__exe__").unwrap_or(unit);
            return unit.trim_end_matches("__").replace("__", ".");
        }
        let wrapper = library
            .wrapper
            .iter()
            .filter(|_| library.kind != Kind::Executable);
        let mut path: Vec<&str> = wrapper.chain(&module.group).map(String::as_str).collect();
        if path.last() != Some(&&*module.name) {
            path.push(&module.name);
        }
        path.join(".")
    }
}
