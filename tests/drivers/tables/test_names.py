import pytest

from drivers.tables.names import rank, read_name
from drivers.tables.units import SIGNALS

LABELS = {
    "wind_speed": "WindSpeed|WINDSPEED|Wind Speed Avg|Amb_WindSpeed_Avg|wtc_AcWindSp_mean|wtc_PrWindSp_mean"
    "|wtc_PriAnemo_mean|WEC: ava. windspeed|Wind Ø [m/s]|Windgeschwindigkeit [m/s]|Windgeschw. (m/s)|WMET.HorWdSpd"
    "|WNAC.WdSpd.mag.f|WMET_HorWdSpd|WNAC1.WdSpd.instMag.f|WMET1$MX$HorWdSpd$mag$f|Wspd|Ws_avg|ws_ms|wind_speed_mps"
    "|WindSpeed_kmh|Wind (kn)|平均風速|風速平均値(m/s)|ナセル風速 [m/s]|风速(m/s)|平均风速|Vitesse du vent"
    "|Velocidad del viento (m/s)|Velocidade do vento|Velocità vento|v_wind|V (m/s)|WindSpeed1|Nacelle wind speed"
    "|AI_WindSpeed|In_WindSpd|10min avg wind speed|WindSpeed_10min_avg|Wind speed 10 min|wind_speed_3_avg"
    "|Wind speed @ hub height|Rüzgar Hızı (m/s)|Скорость ветра, м/с|풍속(m/s)|Vindhastighed|Windsnelheid"
    "|Prędkość wiatru|Anemometer|wind|NacWindSpeed|WindVel|WNAC_WSpd_Ra_F32|WTUR_WSpd_Ra_F32|MeanWindSpeed|AvgWS"
    "|Wind speed [m s-1]|Wind speed m/sec|wind_spd_m_s|ｗｉｎｄ　ｓｐｅｅｄ|Wind_Speed_ms|Nacelle.WindSpeed"
    "|Ambient WindSpeed Avg. (1)|Wind1VelX|AnalogData.WindSpeed|Vent moyen|Wind speed (10-min mean)|WindSpeedAve"
    "|wind speed 60s avg|mittlere Windgeschwindigkeit",
    "power": "P|kW|P_avg|P (kW)|Power|ActivePower|ACTIVE_POWER|Grd_Prod_Pwr_Avg|wtc_ActPower_mean|WEC: ava. Power"
    "|Leistung Ø [kW]|Wirkleistung|WTUR.W|WTUR_W|WTUR.W.mag.f|WGEN.W|MMXU1.TotW|Patv|Power_W|PowerKW|power_kw_avg"
    "|Active Power [MW]|有効電力|発電機出力(kW)|出力|発電出力|平均出力|有功功率|发电机有功功率|Puissance active"
    "|Potencia activa|Potência Ativa|Potenza attiva|Grid Production Power Avg. (2)|Generator Power|Real Power"
    "|Output (kW)|Production (kW)|Generation (MW)|Net power|Electrical Power|GenPwr|WTUR_PwrAt_Ra_F32"
    "|AI_In_GridMonRealPowerAct|Aktif Güç|Активная мощность, кВт|유효전력|Wind power|Total active power|Power Output"
    "|power_out|Pel|P_el|Erzeugte Leistung|発電量(kW)|GridPower|Actual Power|Power produced|Active power generated"
    "|P_ACT|Mean power kW|Elektrische Leistung",
    "rotor_speed": "RotorSpeed|Rotor RPM|Rtr_RPM_Avg|wtc_MainSRpm_mean|WEC: ava. Rotation|Drehzahl Ø [1/min]"
    "|Rotordrehzahl [U/min]|WROT.RotSpd|WROT_RotSpd|Rs_avg|RPM|rotor_speed_rad_s|Rotor speed [rad/s]|omega"
    "|ロータ回転数|ローター回転速度|ロータ速度|風車回転数|回転数(min-1)|叶轮转速|风轮转速|Vitesse rotor (tr/min)"
    "|Vitesse de rotation du rotor|Velocidad rotor|Hub speed|LSS speed|Low speed shaft RPM|Main shaft speed|n_rotor"
    "|RotSpeed|Rotor (rpm)|Rotor Devri|Rotational speed|Rotor rotational speed|Rotorgeschwindigkeit|主軸回転数"
    "|Rotor speed (min⁻¹)|Rotor angular velocity|TurbineSpeed_rpm",
    "pitch": "Pitch|PitchAngle|Blds_PitchAngle_Avg|wtc_PitcPosA_mean|WEC: ava. blade angle A|Blattwinkel"
    "|Pitchwinkel [°]|WROT.PtAngValBl1|WROT_BlPthAngVal|Ba_avg|Pab1|ピッチ角度|ブレード角度|翼角|桨距角|变桨角度1"
    "|Angle de calage|Ángulo de paso|Blade 1 pitch|Blade C angle|Pitch C|BldPitch1|pitch_deg|Pitch [rad]"
    "|Blade pitch position|Rotorblattwinkel|Collective pitch|beta|Blades PitchAngle Avg.|Pitch angle Blade A",
    "temperature": "Ambient temperature|Amb_Temp_Avg|wtc_AmbieTmp_mean|Außentemperatur|Aussentemp."
    "|Umgebungstemperatur|WMET.EnvTmp|WNAC.ExTmp|Ot_avg|Etmp|外気温|気温(℃)|环境温度|Nacelle ambient temperature (°C)"
    "|Temperature|temp_c|Air temp (degF)|T_amb|Outdoor temperature [K]|Température extérieure|Temperatura ambiente"
    "|T (°C)|Lufttemperatur|AirTemperatureK|TempOutdoor|Temp_F|Outside Air Temperature",
    "pressure": "Pressure|Air pressure (Pa)|Luftdruck|WMET.EnvPres|気圧(hPa)|Barometric pressure|pressure_hpa"
    "|Pression atmosphérique|p (hPa)|AirPressure_kPa|Ambient pressure|Baro|p_air [mbar]",
    "power_limit": "power_limit|Power limit (kW)|Active power limit|出力制限値(kW)|出力上限|Leistungsbegrenzung"
    "|PowerLimit|Curtailment limit (MW)|限功率|P_lim|出力制限",
    "rotor_speed_limit": "rotor_speed_limit|Rotor speed limit (rpm)|回転数制限値|RPM limit|Drehzahlbegrenzung"
    "|ロータ回転数上限(rpm)",
    "lightning": "lightning|Lightning detected|落雷|落雷検知|Blitzeinschlag|Lightning strike count|LightningFlag",
    "energy": "Energy (kWh)|Production kWh|Energy Export (kWh)|発電量(kWh)|Ertrag [kWh]|Power (kWh)|kWh|发电量"
    "|発電電力量|Active energy (MWh)|Prod_LatestAvg_TotActPwr (Wh)",
    None: "Wind speed, Standard deviation (m/s)|WindSpeedMax|windspeedmax|Amb_WindSpeed_Std|Amb_WindSpeed_Est_Avg"
    "|Ws_min|wind_speed_3_min|最大風速|最大瞬間風速|風速標準偏差|Wind direction|Wind (°)|Windrichtung|Wd_avg|WdDir"
    "|Gust|Long Term Wind (m/s)|Theoretical_Power_Curve (KWh)|Reactive power|Blindleistung|Q_avg|S_avg|Prtv|WTUR.VAr"
    "|WTUR.DmdW|WAPC.SetW|Power setpoint|wtc_PowerRef_endvalue|Power factor|Grd_Prod_PsblePwr_Avg"
    "|Grd_Prod_ReactPwr_Avg|Available power|無効電力|定格出力|Generator speed|Gen_RPM_Avg|wtc_GenRpm_mean"
    "|Generatordrehzahl|WGEN.Spd|WGEN.RotSpd|Ds_avg|発電機回転数|发电机转速|HSS speed|Gearbox speed|Pitch setpoint"
    "|Pas_avg|Pitch motor current|Pitch rate|Pitch (deg/s)|Nacelle temperature|Gear oil temperature"
    "|Rotor bearing temp|Hub temperature|Hydraulic pressure|Nacelle position|Yaw angle|Rotor position|Power (%)"
    "|Power (kVA)|Apparent power|Speed|Status|P_max|Pmax|PMin|Pstd|Wind sd|WindSpeedSDev|Wind speed STDV|Power_SP"
    "|Rotor speed SP|PowerDemand|Sollleistung|Leistung max.|Max. Leistung|Mindestleistung|Standardabweichung Wind"
    "|Fan speed|Yaw speed|Fan RPM|Pump speed (rpm)|Power supply|Rotor torque|Vitesse génératrice|Potencia reactiva"
    "|Puissance réactive|Itmp|Temp 1 gearbox|Wind speed uncertainty|Wind speed count|Wind shear|Power curve"
    "|Own consumption (kW)|Rotorleistung max|Grid frequency (Hz)|Frequency|Hz|Wind turbine name|Wind farm|Power class"
    "|Wind speed valid|Drive train speed|Tower top speed|Rotor lock|Pitch battery voltage|Cut-in wind speed"
    "|Power (pu)|Blade temperature|ReactivePower_kVAr|GenSpeed|AI_GenSpd|風向|Wind speed median|Power target"
    "|Power Sum|Min Wind|Wind Min.|RPM min|Power min 1|High speed shaft RPM|Converter RPM|Pitch demand"
    "|Lightning protection",
}


def signal_of(label):
    name = read_name(label)
    found = [signal for signal in SIGNALS if rank(name, signal)] or ["energy" if rank(name, "energy") else None]
    return found, name.unknown if found[0] else ()


@pytest.mark.parametrize("signal", LABELS)
def test_a_name_stands_for_its_signal_and_no_other(signal):
    labels = LABELS[signal].split("|")
    assert {label: signal_of(label) for label in labels} == dict.fromkeys(labels, ([signal], ()))


@pytest.mark.parametrize(
    ("label", "symbol"),
    [("Power_W", "W"), ("PowerMW", "MW"), ("WTUR_W", None), ("Pitch C", None), ("temp_c", "°C"), ("ws_km_h", "km/h")],
)
def test_units_in_names(label, symbol):
    unit = read_name(label).unit
    assert (unit and unit.symbol) == symbol
