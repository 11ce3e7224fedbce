(* What classes are compiled to. A builder adds members to a table, and the table then becomes one cell. *)

type table =
  { mutable members' : (int * 'value) list; mutable initializers' : ('self -> unit) list }

external _make : 'member list -> 'self = "members_make"
external _index : 'self -> int -> int = "member_index"
external _count : 'self -> int = "part_count"

let add table name value =
  let rec onto = function
    | [] -> [ (name, value) ]
    | (each, _) :: rest when each = name -> (name, value) :: rest
    | other :: rest -> other :: onto rest
  in
  table.members' <- onto table.members'

let on_creation table action = table.initializers' <- action :: table.initializers'
let extend table builder = builder table

(* The first member is the object's number, under a name that no program has. *)
let _made = ref 0
let _numbered members = incr _made; _make (-1 :: !_made :: members)
let rec _flat = function [] -> [] | (name, value) :: rest -> name :: value :: _flat rest
let snapshot table = _make (_flat table.members')

let create builder =
  let table = { members' = []; initializers' = [] } in
  builder table;
  let self = _numbered (_flat table.members') in
  let rec run = function [] -> () | action :: earlier -> run earlier; action self in
  run table.initializers';
  self

let copy self changes =
  let rec parts i =
    if i = _count self then [] else let part = _part self i in part :: parts (i + 1)
  in
  let made = _numbered (parts 2) in
  let rec change = function
    | [] -> made | (name, value) :: rest -> _set_part made (_index made name) value; change rest
  in
  change changes
