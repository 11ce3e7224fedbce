(* A whole program: parser combinators, a JSON reader and a pretty-printer. *)
module type PARSER = sig
  type 'a t
  val return : 'a -> 'a t
  val ( let* ) : 'a t -> ('a -> 'b t) -> 'b t
  val ( <|> ) : 'a t -> 'a t -> 'a t
  val satisfy : string -> (char -> bool) -> char t
  val delay : 'a t Lazy.t -> 'a t
  val run : 'a t -> string -> ('a, string) result
end

module Core : PARSER = struct
  type failure = { at : int; wanted : string list }
  type 'a t = string -> int -> ('a * int, failure) result

  let return x _ at = Ok (x, at)
  let ( let* ) p f text at = match p text at with Ok (x, next) -> f x text next | Error _ as e -> e

  let ( <|> ) p q text at =
    match p text at with
    | Error first when first.at = at -> (
        match q text at with
        | Error second when second.at = at -> Error { at; wanted = List.sort_uniq compare (first.wanted @ second.wanted) }
        | other -> other)
    | other -> other

  let satisfy name test text at =
    if at < String.length text && test text.[at] then Ok (text.[at], at + 1) else Error { at; wanted = [ name ] }

  let delay p text at = Lazy.force p text at

  let run p text =
    match p text 0 with
    | Ok (x, at) when at = String.length text -> Ok x
    | Ok (_, at) -> Error (Printf.sprintf "%d: trailing text" at)
    | Error { at; wanted } -> Error (Printf.sprintf "%d: wanted %s" at (String.concat " or " wanted))
end

module Extend (P : PARSER) = struct
  include P

  let ( >>| ) p f = let* x = p in return (f x)
  let ( *> ) p q = let* _ = p in q
  let ( <* ) p q = let* x = p in q >>| Fun.const x
  let char c = satisfy (Printf.sprintf "%C" c) (Char.equal c)
  let rec many p = (let* x = p in many p >>| List.cons x) <|> return []
  let some p = let* x = p in many p >>| List.cons x
  let separated ~by p = (let* x = p in many (by *> p) >>| List.cons x) <|> return []
  let word w = String.fold_left (fun p c -> p <* char c) (return w) w
  let text p = p >>| fun chars -> String.of_seq (List.to_seq chars)
  let token p = p <* many (satisfy "space" (String.contains " \n\t"))
end

open Extend (Core)

type json = [ `Null | `Bool of bool | `Number of float | `Text of string | `List of json list | `Object of (string * json) list ]

let quoted =
  let escape = char '\\' *> (char 'n' *> return '\n' <|> char '"' <|> char '\\') in
  token (char '"' *> text (many (escape <|> satisfy "a character" (( <> ) '"'))) <* char '"')

let number = token (text (some (satisfy "a digit" (function '0' .. '9' | '-' | '.' | 'e' -> true | _ -> false))))
let symbol c = token (char c)
let between first last p = symbol first *> separated ~by:(symbol ',') p <* symbol last

let rec value : json t Lazy.t =
  lazy
    (let member = let* key = quoted <* symbol ':' in delay value >>| fun v -> (key, v) in
     List.fold_left ( <|> )
       (token (word "null") *> return `Null)
       [ (token (word "true" <|> word "false") >>| fun w -> `Bool (bool_of_string w));
         (number >>| fun n -> `Number (float_of_string n));
         (quoted >>| fun s -> `Text s);
         (between '[' ']' (delay value) >>| fun l -> `List l);
         (between '{' '}' member >>| fun l -> `Object l) ])

let rec print out : json -> unit =
  let listed p = Format.pp_print_list ~pp_sep:(fun out () -> Format.fprintf out ",@ ") p in
  function
  | `Null -> Format.pp_print_string out "null"
  | `Bool b -> Format.pp_print_bool out b
  | `Number n when Float.is_integer n -> Format.fprintf out "%.0f" n
  | `Number n -> Format.fprintf out "%g" n
  | `Text s -> Format.fprintf out "%S" s
  | `List l -> Format.fprintf out "@[<hov 1>[%a]@]" (listed print) l
  | `Object l -> Format.fprintf out "@[<hv 2>{ %a@;<1 -2>}@]" (listed (fun out (k, v) -> Format.fprintf out "%S: %a" k print v)) l

let rec depth : json -> int = function
  | `List l -> 1 + List.fold_left (fun d v -> max d (depth v)) 0 l
  | `Object l -> depth (`List (List.map snd l))
  | #json -> 0

let () =
  Format.set_margin 50;
  List.iter
    (fun source ->
      match run (Lazy.force value) source with
      | Ok json -> Format.printf "%a@.depth %d@." print json (depth json)
      | Error why -> Format.printf "error at %s@." why)
    [ {|{"name": "a \"quoted\"\nline", "sizes": [1, 2.5, -3e2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13], "inner": {"ok": true, "none": null}}|};
      "[[[]], {}]"; "[1, ]"; {|{"a" 1}|}; "nul"; "1 2" ]
