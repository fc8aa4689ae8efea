"""What the words in SCADA column names mean, across vendors, languages and IEC 61400-25.

Each key lists the ideas that its words stand for. Words are lower case, without accents.
"""

_WORDS = {
    "wind": "wind wnd vent viento vento wiatru vetru ruzgar anemometer anemo tuulen vind ветра 風 风",
    "wind speed": "ws wspd wdspd wsp windsp vwind vw wgs windgeschw prianemo 風速 风速 풍속",
    "speed": "speed spd velocity vel geschwindigkeit geschw vitesse velocidad velocidade velocita snelheid hastighed"
    " hastighet predkosc rychlost hiz hizi nopeus скорость 速度 속도",
    "turning": "rpm rotation rotations rotational revolutions revs drehzahl umdrehungen rotacion rotacao giri"
    " toerental omega obroty obrotowa otacky devir devri обороты вращения 回転 回転数 转速 轉速 회전 회전수",
    "rotor": "rotor rotore rotoru rtr rot wrot lss mainshaft wirnika ротора ロータ ローター 主軸 翼車 叶轮 风轮 轮毂"
    " 主轴 葉輪 로터",
    "rotor turning": "rs mainsrpm nrot nrotor",
    "hub": "hub nabe ハブ",
    "power": "power pwr pow p leistung puissance potencia potenza vermogen effekt moc vykon guc gucu teho pel"
    " мощность 電力 出力 功率 출력 전력",
    "power active": "patv pact pwrat totw",
    "output": "output out ausgang 输出",
    "active": "active act activ activa ativa attiva aktif wirk real czynna активная 有効 有功 유효",
    "energy": "energy production prod produced generation yield supwh totwh energie energia ertrag produktion"
    " produccion producao erzeugung 発電量 電力量 发电量 電量 발전량",
    "pitch": "pitch pitc pth ptch paso passo calage ピッチ 桨距 变桨 槳距 피치",
    "pitch angle": "ba pab ptang beta",
    "blade": "blade blades bld blds bl blatt pale pales pala palas lopat kanat лопасти ブレード 翼 叶片 桨叶 블레이드",
    "angle": "angle ang position pos winkel angulo angolo hoek vinkel kat aci acisi угол 角 角度 각 각도",
    "temperature": "temperature temp tmp temperatur temperatura temperatuur sicaklik sicakligi температура 温度 溫度"
    " 온도",
    "outside": "ambient amb ambie ambiente outside outdoor outdoors external ext ex exterior exterieure esterna env"
    " environment environmental atmospheric atm atmo atmospherique atmosferica barometric met wmet weather aussen"
    " umgebung umgebungs buiten ortam 外 外部 屋外 周囲 环境 室外 舱外 環境 외기 외부",
    "outside temperature": "ot etmp tamb oat tair tout tumg 気温 外気温 外気温度 气温 기온",
    "air": "air luft aire aria lucht hava воздуха 大気 大气 空气",
    "pressure": "pressure press pres druck pression presion pressao pressione druk basinc давление 圧力 压力",
    "air pressure": "barometer baro pamb pair patm 気圧 大気圧 气压 大气压 氣壓 기압",
    "limit": "limit limits lim limitation limite cap begrenzung grenze 制限 上限 限制 限值 限 제한",
    "lightning": "lightning blitz blitzschlag foudre rayo rayos raio fulmine 落雷 雷 雷撃 雷击 낙뢰",
    "flag": "strike strikes detected detection detector alarm flag event einschlag 検出 検知 有無",
    "count": "count counter cnt zahler zaehler 回数 カウント 次数",
    "generator": "generator gen wgen generatrice generador gerador generatore 発電機 发电机 발전기",
    "nacelle": "nacelle nac wnac gondel gondola nacela ナセル 机舱 나셀",
    "grid": "grid grd net netz export exported reseau red rede mmxu 系統 电网 网侧 上网",
    "setpoint": "setpoint set setpt spt ref reference demand dmd demanded command cmd target soll sollwert consigne"
    " consigna pas curtailment curtailed derate derating derated request requested sp 指令 設定 目標 抑制 设定 给定",
    "time": "time tm zeit uhrzeit heure hora ora tijd tid czas cas saat время 時刻 時間 时间 시간 시각",
    "date": "date datum fecha data dato tarih дата 日付 年月日 日期 날짜 일자",
    "date time": "timestamp tmstamp stamp ts dt dtm epoch unix zeitstempel zeitpunkt horodatage horodate 日時"
    " タイムスタンプ 时间戳 일시",
    "year": "year jahr 年",
    "month": "month monat 月",
    "day": "day 日",
    "hour": "hour stunde 時",
    "minute": "minute 分",
    "utc": "utc gmt",
    "end": "end ende fin to bis 終了 结束",
    "turbine": "turbine turb wtg wt wtur wec wea wka anlage anlagen eolienne aerogenerador aerogerador turbina"
    " machine 号機 風車 风机 机组 号机 風機 호기 터빈",
    "label": "id name no nr number num code serial identifier unit station asset device system title nummer serien"
    " nom nombre 番号 名 名称 编号",
    "plain": "avg ava ave av average averaged mean mittel mittelwert mittlere moy moyenne media medio promedio value"
    " val wert actual ist istwert measured meas inst mag cval instmag analog of the at in de du del der des la do da"
    " and per sensor wtc scada lv hv total tot electrical electric elec el elektrische electrique generated hor"
    " horizontal height local lokal start begin from von pc collective main shaft low ac pr pri primary latest moyen"
    " angular erzeugte ai ra mx mon generic analogdata aktuelle momentan signal reading 平均 値 値平均 発電 发电 实际"
    " 实时 瞬时 瞬時 計測 測定 観測 统计 值 평균 발전 средняя",
    "other": "std stdev stddev stdv sd dev deviation sigma var variance turbulence ti min minimum minimal max maximum"
    " maximal maxi mini peak gust range spread diff difference delta error err abweichung stdabw ecart desviacion"
    " theoretical theor theo theoretische theorique teorica teorik expected exp potential possible psble available"
    " avail estimated est estimate forecast predicted prediction model modelled simulated curve rated nominal nenn"
    " capacity budget lost loss losses virtual adjusted corrected normalized normalised density long term reactive"
    " react rea reactiva reativa reattiva blind q prtv apparent schein factor cos cosphi phi consumption consumed"
    " import aux auxiliary cumulative accumulated sum direction dir richtung direccion wd wdir vane yaw azimuth gear"
    " gearbox getriebe hss high bearing brg lager oil hydraulic hyd brake motor converter inverter transformer stator"
    " winding cabinet battery cooling water coolant inside internal controller tower filter current voltage frequency"
    " freq torque rate acceleration vibration tip ratio status state quality valid samples fault ice icing protection"
    " duration run running operating downtime zone offset humidity phase farm park plant mast median uncertainty"
    " supply class cut cutin cutout itmp shear threshold mode 最大 最小 最高 最低 偏差 標準偏差 标准差 最大瞬間 理論"
    " 理论 無効 无功 皮相 视在 力率 因数 定格 额定 予測 预测 推定 可能 可用 積算 累積 累计 風向 风向 方位 軸受 轴承"
    " 油 増速機 齿轮箱 電流 电流 電圧 电压 周波数 状態 状态 内 消費 최대 최소 편차 무효 풍향 реактивная направление"
    " макс мин",
}

MEANINGS: dict[str, frozenset[str]] = {
    word: frozenset(ideas.split()) for ideas, words in _WORDS.items() for word in words.split()
}
