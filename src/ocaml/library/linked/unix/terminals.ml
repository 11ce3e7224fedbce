(* Terminals. *)

type setattr_when = TCSANOW | TCSADRAIN | TCSAFLUSH
type flush_queue = TCIFLUSH | TCOFLUSH | TCIOFLUSH
type flow_action = TCOOFF | TCOON | TCIOFF | TCION

type terminal_io = {
  mutable c_ignbrk : bool; mutable c_brkint : bool; mutable c_ignpar : bool;
  mutable c_parmrk : bool; mutable c_inpck : bool; mutable c_istrip : bool;
  mutable c_inlcr : bool; mutable c_igncr : bool; mutable c_icrnl : bool; mutable c_ixon : bool;
  mutable c_ixoff : bool; mutable c_opost : bool; mutable c_obaud : int; mutable c_ibaud : int;
  mutable c_csize : int; mutable c_cstopb : int; mutable c_cread : bool;
  mutable c_parenb : bool; mutable c_parodd : bool; mutable c_hupcl : bool;
  mutable c_clocal : bool; mutable c_isig : bool; mutable c_icanon : bool;
  mutable c_noflsh : bool; mutable c_echo : bool; mutable c_echoe : bool;
  mutable c_echok : bool; mutable c_echonl : bool; mutable c_vintr : char;
  mutable c_vquit : char; mutable c_verase : char; mutable c_vkill : char;
  mutable c_veof : char; mutable c_veol : char; mutable c_vmin : int; mutable c_vtime : int;
  mutable c_vstart : char; mutable c_vstop : char;
}

let tcgetattr file =
  let fields = Array.of_list (_parsed (_on_file "tcgetattr" "get_terminal" file 0)) in
  let flag index = fields.(index) = 1 and key index = _char fields.(index) in
  { c_ignbrk = flag 0; c_brkint = flag 1; c_ignpar = flag 2; c_parmrk = flag 3;
    c_inpck = flag 4; c_istrip = flag 5; c_inlcr = flag 6; c_igncr = flag 7; c_icrnl = flag 8;
    c_ixon = flag 9; c_ixoff = flag 10; c_opost = flag 11; c_obaud = fields.(12);
    c_ibaud = fields.(13); c_csize = fields.(14); c_cstopb = fields.(15); c_cread = flag 16;
    c_parenb = flag 17; c_parodd = flag 18; c_hupcl = flag 19; c_clocal = flag 20;
    c_isig = flag 21; c_icanon = flag 22; c_noflsh = flag 23; c_echo = flag 24;
    c_echoe = flag 25; c_echok = flag 26; c_echonl = flag 27; c_vintr = key 28;
    c_vquit = key 29; c_verase = key 30; c_vkill = key 31; c_veof = key 32; c_veol = key 33;
    c_vmin = fields.(34); c_vtime = fields.(35); c_vstart = key 36; c_vstop = key 37 }

let tcsetattr file moment modes =
  let number field = if _kind field = 0 then field else Printexc._rank field in
  let fields = List.init (Printexc._count modes) (fun index -> number (_part modes index)) in
  ignore (_on_file "tcsetattr" "set_terminal" file (_numbers (Printexc._rank moment :: fields)))

let _drive name file command = ignore (_on_file name "drive_terminal" file command)
let tcsendbreak file _ = _drive "tcsendbreak" file 0
let tcdrain file = _drive "tcdrain" file 1
let tcflush file queue = _drive "tcflush" file (2 + Printexc._rank queue)
let tcflow file action = _drive "tcflow" file (5 + Printexc._rank action)
