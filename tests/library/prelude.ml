(* Arguments for any function of the library, and the text of whatever it does with them. It leans on as little of the
   library as it can, since that is what is being compared. *)

type 'a kind = { make : unit -> 'a; show : 'a -> string }

let seed = ref 1
let below limit = seed := ((!seed * 1103515245) + 12345) land 0x7fffffff; (!seed lsr 8) mod limit
let one_of choices = choices.(below (Array.length choices))
let rec repeat count make = if count = 0 then [] else let first = make () in first :: repeat (count - 1) make
let rec joined show = function [] -> "" | [ x ] -> show x | x :: rest -> let text = show x in text ^ "; " ^ joined show rest
let convert kind into out_of = { make = (fun () -> into (kind.make ())); show = (fun x -> kind.show (out_of x)) }

let unit = { make = ignore; show = (fun () -> "()") }
let bool = { make = (fun () -> below 2 = 0); show = string_of_bool }
let element = { make = (fun () -> below 6); show = string_of_int }

(* An index or a length. *)
let int = { make = (fun () -> one_of [| -1; 0; 0; 0; 1; 1; 1; 2; 2; 3; 4; 5; 9 |]); show = string_of_int }

let any_int =
  { int with make = (fun () -> one_of [| min_int; max_int; -300; -7; -1; 0; 1; 2; 31; 65; 255; 256; 0xd7ff; 0xd800; 0xe000; 0x10ffff; 1 lsl 31; 1 lsl 40 |]) }

let char = { make = (fun () -> one_of [| 'a'; 'a'; 'b'; 'Z'; '0'; ' '; '\n'; '\\'; '\''; '"'; '/'; '.'; '\000'; '\233' |]); show = Char.escaped }

let texts =
  [| ""; "a"; "ab"; "abab"; "a b  Z"; " \tb\n"; "a/b.c"; "/"; "/a//"; ".a"; "../a.b/"; "\"\\\233\000"; "12"; "-0x1f"; "1e3"; "0u9"; "1_0."; "nan"; "true";
     "$a ${b}"; "\xc3\xa9\xe2\x82\xac"; "\xf0\x9f\x98\x80\xed\xa0\x80"; "\xd8\x3d\xde\x00\xd8"; "\xe2\x82"; "0123456789abcdef"; "0123456789abcdefABCDEF0123456789" |]

let string = { make = (fun () -> one_of texts); show = (fun text -> "\"" ^ String.escaped text ^ "\"") }
let bytes = convert string Bytes.of_string Bytes.to_string

let float =
  { make = (fun () -> one_of [| 0.; -0.; 1.; -1.; 0.5; 1.5; 2.5; -2.5; 3.; 100.; 1e-310; 1e300; infinity; neg_infinity; nan |]);
    show = (fun x -> if x <> x then "nan" else Printf.sprintf "%.13g" x) }

let int64 = { make = (fun () -> one_of [| Int64.min_int; Int64.max_int; -1L; 0L; 1L; 7L; -300L; 0x80000000L; 0x123456789abL |]); show = Int64.to_string }
let int32 = convert int64 Int64.to_int32 Int64.of_int32
let nativeint = convert int64 Int64.to_nativeint Int64.of_nativeint
let uchar = convert { int with make = (fun () -> one_of [| 0; 65; 255; 256; 0x7ff; 0xd7ff; 0xe000; 0x1f600; 0x10ffff |]) } Uchar.of_int Uchar.to_int
let exn = { make = (fun () -> one_of [| Not_found; Exit; Failure "a" |]); show = Printexc.to_string }
let list item = { make = (fun () -> repeat (one_of [| 0; 1; 2; 3; 3; 3; 5; 8; 13 |]) item.make); show = (fun items -> "[" ^ joined item.show items ^ "]") }
let array item = convert (list item) Array.of_list Array.to_list
let ref item = convert item ref ( ! )

let option item =
  { make = (fun () -> if below 3 = 0 then None else Some (item.make ())); show = (function None -> "None" | Some x -> "Some " ^ item.show x) }

let result ok error =
  { make = (fun () -> if below 2 = 0 then Ok (ok.make ()) else Error (error.make ()));
    show = (function Ok x -> "Ok " ^ ok.show x | Error x -> "Error " ^ error.show x) }

let either left right =
  convert (result left right) (function Ok x -> Either.Left x | Error x -> Either.Right x) (function Either.Left x -> Ok x | Either.Right x -> Error x)

let tuple2 a b =
  { make = (fun () -> let x = a.make () in (x, b.make ())); show = (fun (x, y) -> let first = a.show x in "(" ^ first ^ ", " ^ b.show y ^ ")") }

let tuple3 a b c = convert (tuple2 a (tuple2 b c)) (fun (x, (y, z)) -> (x, y, z)) (fun (x, y, z) -> (x, (y, z)))

(* A sequence may have no end. *)
let seq item =
  let rec first count seq = if count = 0 then [] else match seq () with Seq.Nil -> [] | Seq.Cons (x, rest) -> x :: first (count - 1) rest in
  convert (list item) List.to_seq (first 20)

let hex = convert string Digest.string Fun.id
let complex = convert (tuple2 float float) (fun (re, im) -> { Complex.re; im }) (fun z -> (z.Complex.re, z.Complex.im))
let buffer = convert string (fun text -> let made = Buffer.create 1 in Buffer.add_string made text; made) Buffer.contents
let floatarray = convert (list float) Float.Array.of_list Float.Array.to_list
let queue item = convert (seq item) Queue.of_seq Queue.to_seq
let stack item = convert (seq item) Stack.of_seq Stack.to_seq
let atomic item = convert item Atomic.make Atomic.get

let hashtbl key value =
  let fill pairs = let made = Hashtbl.create 1 in List.iter (fun (k, v) -> Hashtbl.add made k v) pairs; made in
  convert (list (tuple2 key value)) fill (fun table -> Hashtbl.fold (fun k v all -> (k, v) :: all) table [])

module Int_map = Map.Make (Int)
module Int_set = Set.Make (Int)

let key = { element with make = (fun () -> below 14) }

(* [exists] meets a node before its children, so this shows a tree's shape. *)
let visited walk = let seen = Stdlib.ref [] in ignore (walk (fun x -> seen := x :: !seen; false)); !seen

let map value =
  let fill = List.fold_left (fun map (k, v) -> Int_map.add k v map) Int_map.empty in
  convert (list (tuple2 key value)) fill (fun map -> visited (fun see -> Int_map.exists (fun k v -> see (k, v)) map))

let set = convert (list key) (List.fold_left (fun set x -> Int_set.add x set) Int_set.empty) (fun set -> visited (fun see -> Int_set.exists see set))

let note text = print_string text; print_char ' '
let given kind = let made = kind.make () in note (kind.show made); made

(* What a callback gives depends only on its arguments, so that calls in another order differ only in that. *)
let called arguments kind =
  note ("<" ^ joined Fun.id arguments ^ ">");
  seed := String.fold_left (fun sum c -> ((sum * 31) + Char.code c) land 0xffffff) 7 (joined Fun.id arguments);
  kind.make ()

let ordered a b = note ("<" ^ a ^ " ? " ^ b ^ ">"); compare a b
let gives kind call = note "->"; note (try kind.show (call ()) with failure -> "raises " ^ Printexc.to_string failure)

let check name once =
  for round = 1 to 40 do
    seed := round * 7919;
    note name;
    once ();
    print_newline ()
  done
