(* A collection as a program can see it: weak pointers are emptied and finalisers are called. cekr's
   own memory has no part in it. It walks the values that the program can reach, as any other code
   would, so it comes out the same under every budget and in every replay. *)

module Ephemerons = Internal_ephemerons

(* The machine's `roots.rs` says what these give. *)
external _root : int -> int -> int * 'value = "root"
external _held_count : 'a -> bool -> int = "held_count"
external _is_native : bool = "constant_is_native"
external _plain : 'a -> 'a = "cast"

type finaliser = { watched : 'value; action : 'value -> unit; is_last : bool }

(* A hash table of the built-in library whose bindings are weak. *)
type table = { bindings : 'table; keys_of : 'key -> 'value list }

(* These hold values without keeping them alive. Both have the newest first. *)
let finalisers = ref []
let tables = ref []

type marking = {
  (* A byte for each tock, in stretches by their numbers. *)
  mutable marks : (int * bytes) list;
  (* The ephemerons that have been reached, and those of them whose data has not. *)
  mutable reached : 'block list;
  mutable waiting : ('key list * 'data) list;
}

let _unmarked = '\000'
let _marked = '\001'
let _unreached_table = '\002'
let _stretch_bits = 30

let _stretch marking tock =
  let number = tock lsr _stretch_bits in
  match List.assq_opt number marking.marks with
  | Some bytes -> bytes
  | None ->
    let bytes = Bytes.make (1 lsl _stretch_bits) _unmarked in
    marking.marks <- (number, bytes) :: marking.marks;
    bytes

let _offset tock = tock land ((1 lsl _stretch_bits) - 1)
let _mark_of marking tock = _get (_stretch marking tock) (_offset tock)
let _set_mark marking tock mark = _set (_stretch marking tock) (_offset tock) mark

let _is_alive marking value =
  let tock = Ephemerons.allocated_at value in
  tock < 0 || _mark_of marking tock = _marked

let _entries table =
  Hashtbl.fold (fun key data all -> (table.keys_of key, (key, data)) :: all) table.bindings []

let rec _parts_onto value index pending =
  if index < 0 then pending
  else
    let part = _part value index in
    _parts_onto value (index - 1)
      (if Ephemerons.allocated_at part < 0 then pending else part :: pending)

let _with_parts value pending = _parts_onto value (_held_count value _is_native - 1) pending
let _is_ephemeron value = _kind value = Obj._array && Obj.tag value = Ephemerons.tag

let rec _mark marking = function
  | [] -> ()
  | value :: rest when _is_alive marking value -> _mark marking rest
  | value :: rest ->
    let value = _plain value in
    let tock = Ephemerons.allocated_at value in
    let is_table = _mark_of marking tock = _unreached_table in
    _set_mark marking tock _marked;
    if is_table then (
      let table = List.find (fun table -> table.bindings == value) !tables in
      marking.waiting <- _rev_append (_entries table) marking.waiting;
      _mark marking rest)
    else if _is_ephemeron value then (
      marking.reached <- value :: marking.reached;
      if Ephemerons.check_data value then
        marking.waiting <- (Ephemerons.keys value, Ephemerons.get_data value) :: marking.waiting;
      _mark marking rest)
    (* The table of parsed formats is vast and nearly empty, and holds nothing of the program's. *)
    else if value == Internal_runtime._formats then _mark marking rest
    else _mark marking (_with_parts value rest)

(* Marks some values, and then the data of each ephemeron whose keys are all alive. *)
let rec _mark_through marking values =
  _mark marking values;
  let is_ready (keys, _) = List.for_all (_is_alive marking) keys in
  match List.partition is_ready marking.waiting with
  | [], _ -> ()
  | ready, waiting -> marking.waiting <- waiting; _mark_through marking (List.rev_map snd ready)

let rec _roots kind index roots =
  match _root kind index with
  | found when found == () -> roots
  | next, root when root == finalisers || root == tables -> _roots kind next roots
  | next, root when Ephemerons.allocated_at root < 0 -> _roots kind next (_with_parts root roots)
  | next, root -> _roots kind next (root :: roots)

let _empty marking block =
  for index = 0 to Ephemerons.length block - 1 do
    match Ephemerons.get_key block index with
    | Some key when not (_is_alive marking key) ->
      Ephemerons.unset_key block index;
      Ephemerons.unset_data block
    | _ -> ()
  done

let _sweep marking table =
  let is_kept key = List.for_all (_is_alive marking) (table.keys_of key) in
  Hashtbl.filter_map_inplace (fun key data -> if is_kept key then Some data else None)
    table.bindings

let _take_finalisers marking is_last =
  let is_due each = each.is_last = is_last && not (_is_alive marking each.watched) in
  let due, others = List.partition is_due !finalisers in
  finalisers := others;
  due

(* Gives the finalisers that are due. One that is given its value keeps that alive this time. *)
let _find_garbage roots =
  let marking = { marks = []; reached = []; waiting = [] } in
  let hide table = _set_mark marking (Ephemerons.allocated_at table.bindings) _unreached_table in
  List.iter hide !tables;
  _mark_through marking (_rev_append (List.rev_map (fun each -> each.action) !finalisers) roots);
  let first = _take_finalisers marking false in
  _mark_through marking (List.rev_map (fun each -> each.watched) first);
  List.iter (_empty marking) marking.reached;
  tables := List.filter (fun table -> _is_alive marking table.bindings) !tables;
  List.iter (_sweep marking) !tables;
  first @ _take_finalisers marking true

let _could_free_anything () =
  let is_mortal (keys, _) = List.exists (fun key -> Ephemerons.allocated_at key >= 0) keys in
  !finalisers != [] || !Ephemerons.has_mortal_keys
  || List.exists (fun table -> List.exists is_mortal (_entries table)) !tables

(* Does one cycle, and tells whether another could free more. *)
let collect () =
  let due =
    if _could_free_anything () then _find_garbage (_roots 2 0 (_roots 1 0 (_roots 0 0 []))) else []
  in
  List.iter (fun each -> each.action (if each.is_last then () else each.watched)) due;
  due != []
