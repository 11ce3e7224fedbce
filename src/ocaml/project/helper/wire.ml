(* Values as text, on their way from and to the debugger. `internal_wire.ml` is the other end.

   An item is a letter and then numbers, each of which ends in a space. A text is its length and its bytes.

   Both ways
     i N                an integer
     f BITS             a float
     w KIND N           an int32, an int64 or a nativeint
     z TEXT             one of Zarith's large integers, in decimal
     r N                the object that the debugger has sent as its Nth
   From the debugger. Each of the last five is its next object.
     h N                a handle
     e N NAME           the constructor of an exception
     s TEXT             a string or bytes
     b TAG SIZE ITEM…   a block
     k TAG SIZE ITEM…   a block that can change, and so must be known again if C keeps it
     c                  a function, or anything else that C can only pass on
     a STORAGE KIND LENGTH START LAYOUT AXES SIZE… TEXT   a big array, as a part of a storage
   To the debugger. The last four start with a number by which the same reply can name them again.
     h N HASH           a handle, for a value that only C can look into
     e N                the constructor of an exception
     q N                an object of this reply
     s _ TEXT           a string
     b _ TAG SIZE ITEM… a block
     E _ N SIZE ITEM…   an exception with arguments
     a _ STORAGE KIND LAYOUT AXES SIZE… TEXT   a big array that C has made
   Changes, both ways
     S N START TEXT     to a string
     A STORAGE START TEXT
     B N INDEX ITEM     to a field
     X STORAGE          the storage is forgotten *)

open Bigarray

type cursor = { text : string; mutable place : int }

let letter (cursor : cursor) : char =
  cursor.place <- cursor.place + 1; cursor.text.[cursor.place - 1]

let take (cursor : cursor) (size : int) : string =
  cursor.place <- cursor.place + size;
  String.sub cursor.text (cursor.place - size) size

let word (cursor : cursor) : string =
  let found = take cursor (String.index_from cursor.text cursor.place ' ' - cursor.place) in
  ignore (letter cursor);
  found

let number (cursor : cursor) : int = int_of_string (word cursor)
let counted (cursor : cursor) : string = take cursor (number cursor)

(* Objects are found by their addresses, which stay the same once a minor collection has moved them. *)
let () = Gc.set { (Gc.get ()) with Gc.max_overhead = 1_000_000 }

(* The debugger's objects that C may still have. *)
let known : (int, int * Obj.t Weak.t) Hashtbl.t = Hashtbl.create 64
let room_for_known = ref 1024

(* Handles are never freed, since the debugger cannot tell when the program has done with one. *)
let handles : (int, Obj.t) Hashtbl.t = Hashtbl.create 64
let handle_numbers : (int, int) Hashtbl.t = Hashtbl.create 64

let exceptions : Obj.t list ref =
  ref (List.map (fun failure -> Obj.repr (Obj.Extension_constructor.of_val failure))
         [ Out_of_memory; Sys_error ""; Failure ""; Invalid_argument ""; End_of_file;
           Division_by_zero; Not_found; Stack_overflow; Sys_blocked_io;
           Unix.Unix_error (Unix.EPERM, "", "") ])

(* The memory of a big array. It outlasts the call, so a pointer that C keeps stays good for a while. [copy] is how
   the part from [start] on was when the debugger last knew it. *)
type storage = { memory : Obj.t; mutable start : int; mutable copy : string; mutable used_in : int }

let storages : (int, storage) Hashtbl.t = Hashtbl.create 16
let storages_of_c = ref 0

(* One of the debugger's objects, and how it was when the debugger last knew it. *)
type lent = { id : int; value : Obj.t; is_kept : bool; mutable before : Obj.t }

(* A message that is being read. Its objects are numbered from [first]. *)
type message = { cursor : cursor; first : int; objects : (int, lent) Hashtbl.t }

(* The messages of the calls that are under way, innermost first. *)
let calls : message list ref = ref []
let call_back : (int -> Obj.t -> Obj.t) ref = ref (fun _ argument -> argument)

let can_be_copied (value : Obj.t) : bool =
  let tag = Obj.tag value in
  tag < Obj.lazy_tag || tag = Obj.string_tag || tag = Obj.double_array_tag

let refresh (lent : lent) : unit =
  if can_be_copied lent.value then lent.before <- Obj.dup lent.value
let refresh_storage (storage : storage) (length : int) : unit =
  storage.copy <- System.read storage.memory storage.start length

let lent_as (id : int) (messages : message list) : lent =
  Option.get (List.find_map (fun message -> Hashtbl.find_opt message.objects id) messages)

let set_field (block : Obj.t) (index : int) (value : Obj.t) : unit =
  if Obj.tag block = Obj.double_array_tag then Obj.set_double_field block index (Obj.obj value)
  else Obj.set_field block index value

let field (block : Obj.t) (index : int) : Obj.t =
  if Obj.tag block = Obj.double_array_tag then Obj.repr (Obj.double_field block index)
  else Obj.field block index

let read_array (message : message) : Obj.t =
  let next () = number message.cursor in
  let id = next () in
  let kind : (char, int8_unsigned_elt) kind = Obj.magic (next ()) in
  let length = next () in
  let first = next () in
  let is_fortran = next () = 1 in
  let sizes = Array.to_list (Array.init (next ()) (fun _ -> next ())) in
  let bytes = counted message.cursor and start = first * kind_size_in_bytes kind in
  if not (Hashtbl.mem storages id) then
    Hashtbl.add storages id
      { memory = Obj.repr (Array1.create kind c_layout length); start; copy = ""; used_in = -1 };
  let storage = Hashtbl.find storages id in
  System.write storage.memory start bytes;
  (* The part that is watched covers all the arrays that this message has in the storage. *)
  let finish = start + String.length bytes and is_again = storage.used_in = message.first in
  let finish =
    if is_again then max finish (storage.start + String.length storage.copy) else finish
  in
  storage.start <- (if is_again then min start storage.start else start);
  storage.used_in <- message.first;
  refresh_storage storage (finish - storage.start);
  let part = Array1.sub (Obj.obj storage.memory) first (List.fold_left ( * ) 1 sizes) in
  let shaped sizes = reshape (genarray_of_array1 part) (Array.of_list sizes) in
  if is_fortran then Obj.repr (Genarray.change_layout (shaped (List.rev sizes)) fortran_layout)
  else Obj.repr (shaped sizes)

let read_exception (cursor : cursor) : Obj.t =
  let index = number cursor in
  let name = counted cursor in
  if index = List.length !exceptions then
    exceptions :=
      !exceptions @ [ Obj.with_tag Obj.object_tag (Obj.repr (name, 1_000_000 + index)) ];
  List.nth !exceptions index

(* Zarith's own stubs are loaded with any library that works on its integers. *)
let call_zarith (name : string) (arguments : Obj.t list) : Obj.t =
  System.call (System.find 0n name) "vvvvv" arguments

(* Reads an item, and gives it to [deliver]. The last field of a block is a tail call, so a list may be long. *)
let rec read_into (message : message) (deliver : Obj.t -> unit) : unit =
  let cursor = message.cursor and id = message.first + Hashtbl.length message.objects in
  let lend is_kept value =
    Hashtbl.add message.objects id { id; value; is_kept; before = value }; deliver value
  in
  match letter cursor with
  | 'i' -> deliver (Obj.repr (number cursor))
  | 'f' -> deliver (Obj.repr (Int64.float_of_bits (Int64.of_string (word cursor))))
  | 'w' ->
    let kind = number cursor in
    let wide = Int64.of_string (word cursor) in
    deliver
      (List.nth
         [ Obj.repr (Int64.to_int32 wide); Obj.repr wide; Obj.repr (Int64.to_nativeint wide) ] kind)
  | 'z' ->
    let digits = counted cursor in
    let arguments = Obj.[ repr 10; repr digits; repr 0; repr (String.length digits) ] in
    deliver (call_zarith "ml_z_of_substring_base" arguments)
  | 'r' -> deliver (lent_as (number cursor) [ message ]).value
  | 'h' -> deliver (Hashtbl.find handles (number cursor))
  | 'e' -> deliver (read_exception cursor)
  | 's' -> lend false (Obj.repr (Bytes.of_string (counted cursor)))
  | 'a' -> lend false (read_array message)
  | 'c' -> lend true (Obj.repr (fun argument -> !call_back id argument))
  | kind ->
    let tag = number cursor in
    let size = number cursor in
    let block = Obj.new_block tag size in
    lend (kind = 'k') block;
    for index = 0 to size - 2 do read_into message (set_field block index) done;
    if size > 0 then read_into message (set_field block (size - 1))

let read (message : message) : Obj.t =
  let result = ref (Obj.repr ()) in
  read_into message (( := ) result);
  !result

(* Makes the changes that start a message, and gives the letter after them. *)
let rec apply_changes (message : message) : char =
  let cursor = message.cursor in
  let change_text buffer =
    let start = number cursor in
    System.write buffer start (counted cursor)
  in
  match letter cursor with
  | 'X' -> Hashtbl.remove storages (number cursor); apply_changes message
  | 'A' ->
    let storage = Hashtbl.find storages (number cursor) in
    change_text storage.memory;
    refresh_storage storage (String.length storage.copy);
    apply_changes message
  | ('S' | 'B') as kind ->
    let lent = lent_as (number cursor) !calls in
    if kind = 'S' then change_text lent.value
    else read_into message (set_field lent.value (number cursor));
    refresh lent;
    apply_changes message
  | other -> other

(* Notes the objects of a message that has been read, so that they are known when C gives them back. *)
let remember ~(is_call : bool) (message : message) : unit =
  if Hashtbl.length message.objects > 0 then Gc.minor ();
  if Hashtbl.length known > !room_for_known then begin
    Hashtbl.filter_map_inplace
      (fun _ entry -> if Weak.check (snd entry) 0 then Some entry else None) known;
    room_for_known := 1024 + (2 * Hashtbl.length known)
  end;
  let note _ lent =
    if is_call then refresh lent;
    if (is_call || lent.is_kept) && Obj.size lent.value > 0 then begin
      let pointer = Weak.create 1 in
      Weak.set pointer 0 (Some lent.value);
      Hashtbl.replace known (System.address lent.value) (lent.id, pointer)
    end
  in
  Hashtbl.iter note message.objects

let forget (message : message) : unit =
  Hashtbl.iter
    (fun _ lent -> if not lent.is_kept then Hashtbl.remove known (System.address lent.value))
    message.objects

(* A reply that is being written, with the numbers of the objects that it has so far, by their addresses. *)
type reply = { buffer : Buffer.t; written : (int, int) Hashtbl.t }

let add_number (reply : reply) (number : int) : unit =
  Buffer.add_string reply.buffer (string_of_int number);
  Buffer.add_char reply.buffer ' '

let add_item (reply : reply) (letter : char) (numbers : int list) : unit =
  Buffer.add_char reply.buffer letter;
  List.iter (add_number reply) numbers

let add_counted (reply : reply) (text : string) : unit =
  add_number reply (String.length text);
  Buffer.add_string reply.buffer text

let exception_index (value : Obj.t) : int option =
  List.assq_opt value (List.mapi (fun index slot -> (slot, index)) !exceptions)

let write_array (reply : reply) (own : int) (value : Obj.t) : unit =
  let array : (char, int8_unsigned_elt, c_layout) Genarray.t = Obj.obj value in
  let sizes = Array.to_list (Genarray.dims array) in
  let layout : int = Obj.magic (Genarray.layout array) in
  let flat = reshape_1 (Genarray.change_layout array c_layout) (List.fold_left ( * ) 1 sizes) in
  let copy = System.read value 0 (Genarray.size_in_bytes array) in
  decr storages_of_c;
  Hashtbl.add storages !storages_of_c { memory = Obj.repr flat; start = 0; copy; used_in = -1 };
  add_item reply 'a'
    ([ own; !storages_of_c; Obj.magic (Genarray.kind array); layout; List.length sizes ] @ sizes);
  add_counted reply copy

let write_handle (reply : reply) (value : Obj.t) : unit =
  let address = System.address value in
  if not (Hashtbl.mem handle_numbers address) then begin
    Hashtbl.add handle_numbers address (Hashtbl.length handles);
    Hashtbl.add handles (Hashtbl.length handles) value
  end;
  add_item reply 'h' [ Hashtbl.find handle_numbers address ];
  let hash = if Obj.tag value = Obj.custom_tag then System.custom_hash value else -1 in
  if hash < 0 then Buffer.add_char reply.buffer ' ' else add_number reply hash

let lent_number (value : Obj.t) : int option =
  match Hashtbl.find_opt known (System.address value) with
  | Some (id, pointer) when Option.fold (Weak.get pointer 0) ~none:false ~some:(( == ) value) ->
    Some id
  | _ -> None

let rec write (reply : reply) (value : Obj.t) : unit =
  let tag = Obj.tag value in
  let add_wide kind wide = add_item reply 'w' [ kind ]; Printf.bprintf reply.buffer "%Ld " wide in
  match (if tag = Obj.custom_tag then System.custom_name value else "") with
  | _ when tag = Obj.int_tag -> add_item reply 'i' [ Obj.obj value ]
  | _ when tag = Obj.double_tag ->
    Printf.bprintf reply.buffer "f%Ld " (Int64.bits_of_float (Obj.obj value))
  | "_i" -> add_wide 0 (Int64.of_int32 (Obj.obj value))
  | "_j" -> add_wide 1 (Obj.obj value)
  | "_n" -> add_wide 2 (Int64.of_nativeint (Obj.obj value))
  | "_z" ->
    add_item reply 'z' [];
    add_counted reply (Obj.obj (call_zarith "ml_z_format" [ Obj.repr "%d"; value ]))
  | name ->
    let address = System.address value and own = Hashtbl.length reply.written in
    match (lent_number value, Hashtbl.find_opt reply.written address) with
    | Some id, _ -> add_item reply 'r' [ id ]
    | None, Some earlier -> add_item reply 'q' [ earlier ]
    | None, None when tag = Obj.object_tag && exception_index value <> None ->
      add_item reply 'e' (Option.to_list (exception_index value))
    | None, None when name = "_bigarr02" ->
      Hashtbl.add reply.written address own; write_array reply own value
    | None, None when can_be_copied value ->
      Hashtbl.add reply.written address own; write_object reply own value
    | None, None -> write_handle reply value

and write_object (reply : reply) (own : int) (value : Obj.t) : unit =
  let tag = Obj.tag value and size = Obj.size value in
  let write_fields first =
    for index = first to size - 2 do write reply (field value index) done;
    if size > first then write reply (field value (size - 1))
  in
  let starts_with_exception = tag = 0 && size > 1 && Obj.tag (Obj.field value 0) = Obj.object_tag in
  match if starts_with_exception then exception_index (Obj.field value 0) else None with
  | Some index -> add_item reply 'E' [ own; index; size - 1 ]; write_fields 1
  | None when tag = Obj.string_tag -> add_item reply 's' [ own ]; add_counted reply (Obj.obj value)
  | None -> add_item reply 'b' [ own; tag; size ]; write_fields 0

(* Writes what C has changed in the objects of the innermost call, and in the storages. *)
let write_changes (reply : reply) : unit =
  let changed_text letter id buffer start copy =
    let first, last = System.difference buffer start (Obj.repr copy) (String.length copy) in
    if first <= last then begin
      add_item reply letter [ id; start + first ];
      add_counted reply (System.read buffer (start + first) (last - first + 1))
    end;
    first <= last
  in
  let changed_fields lent =
    let first, last = System.difference lent.value 0 lent.before (8 * Obj.size lent.value) in
    for index = first / 8 to if first <= last then last / 8 else -1 do
      let now = field lent.value index in
      if now != field lent.before index then
        (add_item reply 'B' [ lent.id; index ]; write reply now)
    done;
    first <= last
  in
  let of_object _ lent =
    let has_changed =
      if Obj.tag lent.value = Obj.string_tag then
        changed_text 'S' lent.id lent.value 0 (Obj.obj lent.before)
      else can_be_copied lent.value && changed_fields lent
    in
    if has_changed then refresh lent
  in
  let of_storage id storage =
    if changed_text 'A' id storage.memory storage.start storage.copy then
      refresh_storage storage (String.length storage.copy)
  in
  Hashtbl.iter of_storage storages;
  match !calls with innermost :: _ -> Hashtbl.iter of_object innermost.objects | [] -> ()
