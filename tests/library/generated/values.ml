(* Makes random values, and looks at each in all the ways that show how OCaml lays it out. *)
open Dice

type point = { x : float; y : float }
type wrapped = Wrapped of string [@@unboxed]

type value =
  | Nothing
  | Other
  | Scalars of int * char * bool
  | Text of wrapped
  | Floats of float * point * float array
  | Wide of int32 * int64 * nativeint
  | Inline of { mutable first : value; count : int }
  | Items of value list
  | Table of value option array
  | Shared of (value * value)
  | Tagged of [ `Plain | `With of value ]
  | Cell of value ref

(* These have the shapes of [value], under other names. *)
type twin = T0 | T1 | B0 of int * int * int | B1 of string | B2 of float * float array * point

let rec value depth =
  let inner () = value (depth - 1) in
  let number = pick [ 0; -1; 63; 64; 300; 70000; 1 lsl 40; min_int ] in
  let real = pick [ 0.; -0.; 1.5; 1e300 ] in
  match below (if depth = 0 then 6 else 12) with
  | 0 -> Nothing
  | 1 -> Other
  | 2 -> Scalars (number, Char.chr (number land 255), number > 0)
  | 3 -> Text (Wrapped (String.make (pick [ 0; 3; 40; 300 ]) 'a'))
  | 4 -> Floats (real +. 1., { x = real; y = 2. }, Array.make 2 real)
  | 5 -> Wide (Int32.of_int number, Int64.of_int number, Nativeint.of_int number)
  | 6 -> Inline { first = inner (); count = number }
  | 7 -> Items (several (below 4) inner)
  | 8 -> Table (Array.of_list (None :: several (below 3) (fun () -> Some (inner ()))))
  | 9 -> let once = inner () in Shared (once, once)
  | 10 -> Tagged (if number > 0 then `With (inner ()) else Sys.opaque_identity `Plain)
  | _ -> Cell (ref (inner ()))

let rec layout raw =
  let fields show = "(" ^ String.concat " " (List.init (Obj.size raw) show) ^ ")" in
  if Obj.is_int raw then string_of_int (Obj.obj raw)
  else
    let tag = Obj.tag raw in
    string_of_int tag
    ^
    if tag = Obj.double_array_tag then fields (fun at -> string_of_float (Obj.double_field raw at))
    else if tag >= Obj.no_scan_tag then "#" ^ string_of_int (Obj.size raw)
    else fields (fun at -> layout (Obj.field raw at))

let as_twin (value : value) =
  match (Obj.magic value : twin) with
  | T0 -> "T0"
  | T1 -> "T1"
  | B0 (a, b, c) -> string_of_int (a + b + c)
  | B1 text -> string_of_int (String.length text)
  | B2 (a, b, c) -> string_of_float (a +. b.(1) +. c.y)

let () =
  repeat @@ fun () ->
  let cast = as_twin (match value 0 with Wide _ -> Other | simple -> simple) in
  let first = value 3 in
  let second = value 2 in
  let bytes = Marshal.to_string first [ Marshal.No_sharing ] in
  let copy : value = Marshal.from_string (Marshal.to_string first []) 0 in
  Printf.printf "%s %s %d %d %b %d %s %s\n" cast (layout (Obj.repr first)) (Hashtbl.hash first)
    (compare first second) (copy = first) (Hashtbl.hash copy) (layout (Obj.repr copy))
    (Digest.to_hex (Digest.string bytes))
